"""Time a search over 4 orders x 6 alphas x 5 folds of the skew-kappa pipeline, on one thread.

    python benchmarks/grid_search.py korea_abridged_1970_2013.csv

It also prints the shares of that time which the transformers and ARIMA take, from a profile.
"""

import argparse
import cProfile
import pstats
import time
import warnings

from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline
from threadpoolctl import threadpool_limits

import skmort
from skmort.timeseries._arima import _fit_once

GRID = {
    "model__estimator__order": [(0, 1, 0), (1, 1, 0), (0, 1, 1), (2, 1, 0)],
    "model__alpha": [0, 0.2, 0.4, 0.6, 0.8, 1],
}
PARTS = {"transformers": "_fit_transform_one", "ARIMA": "fit_arima", "Poisson fits": "fit_design"}


def search(table):
    _fit_once.cache_clear()
    model = skmort.SkewKappaAdjuster(skmort.PoissonLeeCarter(index_window=13), order=(0, 1, 1))
    steps = [("expand", skmort.SplineExpander()), ("tail", skmort.GompertzTail()), ("model", model)]
    cv = skmort.BacktestSplit(n_splits=5, horizon=5)
    scoring = skmort.metrics.make_scorer("mape", on="qx")
    return GridSearchCV(Pipeline(steps), GRID, cv=cv, scoring=scoring, error_score="raise").fit(
        table
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("table", help="abridged life tables")
    table = skmort.read_table(parser.parse_args().table)
    with threadpool_limits(1), warnings.catch_warnings(action="ignore", category=UserWarning):
        start = time.process_time()
        best = search(table).best_params_
        print(f"120 fits and scores: {time.process_time() - start:.1f} s. Best: {best}")
        with cProfile.Profile() as profile:
            search(table)
    stats = pstats.Stats(profile).get_stats_profile()
    for part, function in PARTS.items():
        print(f"{part}: {stats.func_profiles[function].cumtime / stats.total_tt:.0%}")


if __name__ == "__main__":
    main()
