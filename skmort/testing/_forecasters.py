"""The part of the contract that only forecasters keep."""

import numpy as np
import pandas as pd
import sklearn
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn.model_selection import cross_validate

from skmort.forecasting.core._fitted import diagnose
from skmort.lifetables import Paths
from skmort.metrics import make_scorer
from skmort.model_selection import BacktestSplit
from skmort.tables import as_table
from skmort.testing._trial import Trial, as_xy, raises, require

HORIZON = 3
# A quantile of 2,000 paths misses an exact limit by under 2% of the interval, on average.
_N_PATHS, _QUANTILE_ERROR = 2000, 0.04


def check_forecast_is_a_table_that_agrees_with_predict(trial: Trial) -> None:
    model = trial.fitted
    forecast = model.forecast(HORIZON, level=0.8)
    assert_frame_equal(forecast[trial.keys], as_table(trial.test)[trial.keys])
    assert_frame_equal(as_table(forecast), model.forecast(HORIZON))
    for measure in ("mx", "qx"):
        limits = forecast[[f"{measure}_lower", f"{measure}_upper"]].to_numpy()
        assert_allclose(model.predict(forecast, measure), forecast[measure])
        assert_allclose(model.predict_interval(forecast, 0.8, measure=measure), limits)
        require(forecast[measure].between(*limits.T).all(), "Limits must enclose the forecast.")


def check_a_year_does_not_depend_on_the_other_years(trial: Trial) -> None:
    query = trial.query
    last = (query["year"] == query["year"].max()).to_numpy()
    assert_allclose(trial.fitted.predict(query[last]), trial.fitted.predict(query)[last])


def check_a_wide_rate_is_weighted_by_the_last_exposure(trial: Trial) -> None:
    last = trial.train.tail(10)
    whole = last[trial.keys].head(1).assign(width=last["width"].sum())
    expected = np.average(trial.fitted.predict(last[trial.keys]), weights=last["exposure"])
    assert_allclose(trial.fitted.predict(whole), expected)
    if np.isinf(whole["width"].item()):
        require(trial.fitted.predict(whole, "qx") == 1, "An open group's qx must be 1.")


def check_intervals_widen_with_level_and_noise(trial: Trial) -> None:
    interval, query = trial.fitted.predict_interval, trial.query
    half, most, observed = interval(query, 0.5), interval(query), interval(query, observed=True)
    require(most.shape == (len(query), 2), "predict_interval must give two limits for each row.")
    encloses = (most[:, 0] < half[:, 0]) & (half[:, 1] < most[:, 1])
    require(encloses.all(), "The 95% interval must be wider than the 50% one. Is sample random?")
    # Paths that are counts have their sampling noise already.
    has_noise = np.ptp(observed, axis=1).mean() >= np.ptp(most, axis=1).mean() * (1 - 1e-12)
    require(has_noise, "observed=True must not narrow the intervals.")
    assert_allclose(interval(query[::-1], observed=True), observed[::-1])
    with raises(ValueError, "exposure"):
        interval(query[trial.keys], observed=True)
    with raises(ValueError, r"level.*95"):
        interval(query, level=95)


def check_an_interval_does_not_depend_on_the_other_rows(trial: Trial) -> None:
    last = trial.last_schedule[trial.keys]
    rows = [
        last.head(1).assign(year=last["year"].iloc[0] - 1),
        last.iloc[[-6]].assign(width=last["width"].iloc[-6:-1].sum()),
        trial.train[trial.keys].tail(1),
    ]
    alone = [trial.fitted.predict_interval(row) for row in rows]
    assert_allclose(trial.fitted.predict_interval(pd.concat(rows)), np.vstack(alone))


def check_paths_agree_with_intervals(trial: Trial) -> None:
    forecast = trial.fitted.forecast(HORIZON, level=0.8)
    paths = trial.fitted.simulate(HORIZON, _N_PATHS, random_state=1)
    require(isinstance(paths, Paths), "simulate must give a Paths object.")
    width = forecast["mx_upper"] - forecast["mx_lower"]
    for q, column in [(0.1, "mx_lower"), (0.5, "mx"), (0.9, "mx_upper")]:
        error = (np.abs(paths.quantile(q)["mx"] - forecast[column]) / width).mean()
        require(error < _QUANTILE_ERROR, f"The paths' {q:.0%} quantile must agree with {column}.")


def check_random_state_fixes_the_paths(trial: Trial) -> None:
    first, again, other = (trial.fitted.simulate(2, 3, seed).to_frame() for seed in (0, 0, 1))
    assert_frame_equal(first, again)
    require((first["mx"] != other["mx"]).mean() > 0.5, "Another seed must give other paths.")


def check_score_is_minus_the_mean_log_error(trial: Trial) -> None:
    model, test = trial.fitted, trial.test
    ratio = model.predict(test) * test["exposure"] / test["deaths"]
    score = -np.abs(np.log(ratio[test["deaths"] > 0])).mean()
    assert_allclose(model.score(test), score, rtol=1e-6)
    assert_allclose(model.score(*as_xy(test)), score, rtol=1e-6)
    assert_allclose(make_scorer("mae", on="log_mx")(model, test), score, rtol=1e-6)


def check_cross_validation_needs_no_scoring(trial: Trial) -> None:
    table = pd.concat([trial.train, trial.test])
    cv = BacktestSplit(horizon=HORIZON, origins=[int(trial.train["year"].max())])
    with sklearn.config_context(enable_metadata_routing=True):
        scores = cross_validate(trial.new(), table, cv=cv, error_score="raise")["test_score"]
    assert_allclose(scores, trial.fitted.score(trial.test))


def check_the_forecast_can_be_reviewed(trial: Trial) -> None:
    checks = set(diagnose(trial.fitted, HORIZON)["check"])
    require("impossible_rate" not in checks, "The next years' rates must be possible ones.")
