"""Pictures of tables, models, forecasts and back-tests. They need the ``plot`` extra.

``population`` takes a label as in the columns of ``kt_``, such as ``"female"`` or
``("Seoul", "female")``, or a list of labels.
"""

from skmort.plotting._backtest import plot_backtest
from skmort.plotting._experience import plot_actual_to_expected
from skmort.plotting._fans import plot_expectancy_fan, plot_index_fan, plot_rate_fan
from skmort.plotting._graduation import plot_graduation
from skmort.plotting._improvement import plot_improvement
from skmort.plotting._models import plot_lee_carter, plot_residuals
from skmort.plotting._rates import plot_expansion, plot_rates
from skmort.plotting._tail import plot_tail

__all__ = [
    "plot_actual_to_expected",
    "plot_backtest",
    "plot_expansion",
    "plot_expectancy_fan",
    "plot_graduation",
    "plot_improvement",
    "plot_index_fan",
    "plot_lee_carter",
    "plot_rate_fan",
    "plot_rates",
    "plot_residuals",
    "plot_tail",
]
