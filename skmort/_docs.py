"""Descriptions of the parameters that many estimators share, so that each is written once."""

import re
import textwrap
from typing import TypeVar

_PARAMETERS = {
    "order": """order : (p, d, q), "aic" or "bic", default=(0, 1, 0)
    The ARIMA model of the index. "aic" and "bic" search p, q <= 2 and d in {1, 2}.
drift : bool, default=True
    Whether the index has a drift where d = 1. Where d = 0 it always has a mean.""",
    "jump_off": """jump_off : {"fitted", "observed"}, default="fitted"
    The last year's rates that the forecast starts from. An age with no deaths in that year
    starts from its fitted rate.""",
    "window": """window : int, optional
    Fit only the last ``window`` calendar years.""",
    "index_window": """index_window : int, optional
    Fit all years, but model the period index on the last ``index_window`` of them.""",
    "cohort": """clip : int, default=3
    The number of oldest and youngest cohorts that are left out of the fit. The young ones
    are then forecast.
cohort_order : (p, d, q), "aic" or "bic", default=(1, 1, 0)
    The ARIMA model of the cohort index. With d = 0 later cohorts return to the mean.
cohort_drift : bool, default=True
    Whether the cohort index has a drift where d = 1.""",
    "cohort_trend": """cohort_trend : bool, default=True
    False allows g no mean and no linear trend (Hunt and Villegas 2015). Beside a free age term
    that restricts the model a little, and takes away the valley in which the trends run off.""",
    "link": """link : {"log", "logit"}
    Poisson deaths with a model of log m, or binomial deaths with a model of logit q.""",
    "likelihood": """max_iter : int, default=200
    The most Newton steps.
tol : float, default=1e-6
    The fit has converged when a step would lower the deviance by less than this.
n_bootstrap : int, default=0
    Refit this many resampled data sets, so that paths and intervals include the uncertainty
    of every parameter.
bootstrap : {"poisson", "residual"}, default="poisson"
    Draw Poisson deaths around the observed ones, or resample deviance residuals.
random_state : int, Generator or RandomState, optional
    Seeds the bootstrap.""",
    "jobs": """n_jobs : int, optional
    The number of joblib workers. Results do not depend on it.
verbose : bool, default=False
    Show a progress bar.""",
    "index_attributes": """arima_ : DataFrame
    The index model's ``order``, ``loglik``, ``aic``, ``bic`` and innovation ``variance``.
arima_coef_ : DataFrame
    Its coefficients, with ``estimate``, ``std_error`` and ``p_value``.""",
    "pareto": """start : int, default=65
    The likelihood uses the life table's deaths from this age on.
threshold_range : (int, int), default=(85, 98)
    The first and the last threshold age that are tried.
select : {"best", "average"}, default="best"
    Keep the most likely threshold, or average over thresholds by their likelihood, which moves
    more smoothly from year to year.
max_age : int, default=130
    Where a schedule ends if omega is later, or not finite.
level : float, default=0.95
    The level of omega's interval, which is conditional on the threshold.""",
    "pareto_attributes": """params_ : DataFrame
    ``threshold``, ``omega``, ``omega_lower``, ``omega_upper``, ``shape``, ``scale``, the body's
    parameters, ``loglik`` and ``sse`` (of q over the fitted ages), one row per schedule.
profile_ : DataFrame
    The fit at every threshold, with its likelihood ``weight``.""",
    "fit_statistics": """deviance_, loglik_, aic_, bic_, n_params_, n_iter_, converged_ : Series
    One value per population.
residuals_ : DataFrame
    Deviance residuals by year and age, one column per population.""",
}

Class = TypeVar("Class", bound=type)


def documented(cls: Class) -> Class:
    """Replace each line such as ``{window}`` in a class's docstring by the shared text."""
    cls.__doc__ = re.sub(
        r"^( *)\{(\w+)\}$",
        lambda match: textwrap.indent(_PARAMETERS[match[2]], match[1]),
        cls.__doc__ or "",
        flags=re.MULTILINE,
    )
    return cls
