"""Whether to trust a forecast, in plain words."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from skmort._messages import spans
from skmort.cli._expectancy import Expectancy
from skmort.cli._messages import notes_so_far
from skmort.cli.commands.forecast._backtest import Backtest
from skmort.cli.commands.forecast._forecast import Forecast
from skmort.cli.commands.forecast._tables import expectancy_name
from skmort.cli.report import Chart, Section, Texts
from skmort.cli.report._texts import capital
from skmort.plotting._backtest import draw_errors

# Overlapping folds are few independent trials, so smaller differences than these can be chance.
_ERROR_MARGIN, _COVERAGE_MARGIN = 0.1, 0.15
# Errors of which the mean is this share of the mean size lie nearly all on one side.
_ONE_SIDED = 0.8
# An error in life expectancy, in years, that matters in a price.
_MATERIAL_YEARS = 0.5


class _Point(NamedTuple):
    """What one check found. ``concern`` names the text of its verdict, if it is a bad sign."""

    text: str
    concern: str | None = None


def trust_section(forecast: Forecast, tested: Backtest, is_plausible: bool, say: Texts) -> Section:
    review = _Point(say("review_passed" if is_plausible else "review_failed"))
    points, section = [review], Section(say("trust"))
    if any(note.kind == "convergence" for note in notes_so_far()):
        points.append(_Point(say("not_converged"), "concern_convergence"))
    if tested.result is None:
        points.append(_Point(f"{say('backtest')}: {tested.reason}", "concern_untested"))
    else:
        errors = _summaries(tested, ["on"], say)
        points += _backtest_points(forecast, tested, errors, say)
        _add_figures(section, forecast, tested, errors, say)
    concerns = [say(point.concern) for point in points if point.concern]
    if not is_plausible:
        section.tone, verdict = "bad", say("verdict_bad")
    elif concerns:
        section.tone, verdict = "caution", " ".join([say("verdict_caution"), *concerns])
    else:
        section.tone, verdict = "good", say("verdict_good")
    section.paragraphs = [verdict, *(point.text for point in points)]
    return section


def _summaries(tested: Backtest, by: list[str], say: Texts) -> pd.DataFrame:
    """The model's errors and then the baseline's, with their names as the first level."""
    results = {say("this_model"): tested.result, say("lee_carter"): tested.baseline}
    summaries = {
        name: result.summary(by).droplevel("model")
        for name, result in results.items()
        if result is not None
    }
    return pd.concat(summaries, names=["model"])


def _quantities(errors: pd.DataFrame) -> list[str]:
    """Life expectancies by age, and then log rates."""
    return sorted(errors.index.unique("on"), key=lambda on: (len(on), on))


def _name(on: str, say: Texts) -> str:
    if on == "log_mx":
        return say("death_rates")
    return expectancy_name(Expectancy(int(on.removeprefix("e")), None), say)


def _in_unit(error: float, on: str) -> float:
    """An error in years, or that of a log rate in percent."""
    return float(100 * np.expm1(error) if on == "log_mx" else error)


def _size(error: float, on: str, say: Texts) -> str:
    size = _in_unit(error, on)
    return f"{size:.1f}%" if on == "log_mx" else say("in_years", number=size)


def _backtest_points(
    forecast: Forecast, tested: Backtest, errors: pd.DataFrame, say: Texts
) -> list[_Point]:
    assert tested.result is not None
    rows, own, on = tested.result.predictions, errors.loc[say("this_model")], _quantities(errors)[0]
    horizon = int(rows["horizon"].max())
    method = say("method", origins=spans(rows["origin"].unique()), horizon=say.years(horizon))
    if forecast.horizon > horizon:
        method += " " + say("beyond_test", horizon=say.years(forecast.horizon))
    points = [_Point(method), _accuracy(forecast, errors, on, say)]
    bias, size = own.loc[on, ["me", "mae"]]
    if on != "log_mx" and abs(bias) > max(_ONE_SIDED * size, _MATERIAL_YEARS):
        side = "low" if bias < 0 else "high"
        points.append(_Point(say(f"too_{side}", size=_size(abs(bias), on, say)), f"concern_{side}"))
    points.append(_coverage(forecast, own.loc[_quantities(errors)], say))
    if "implausible" in own and (folds := int(own["implausible"].max())):
        text = say("implausible_folds", n=folds, of=rows["origin"].nunique())
        points.append(_Point(text, "concern_folds"))
    return points


def _accuracy(forecast: Forecast, errors: pd.DataFrame, on: str, say: Texts) -> _Point:
    own, *baseline = errors.xs(on, level="on")["mae"]
    text = say("missed_by", what=_name(on, say), size=_size(own, on, say))
    if not baseline:
        return _Point(
            f"{text} {say('is_baseline' if forecast.is_plain_lee_carter else 'no_baseline')}"
        )
    is_worse, is_better = (
        own > (1 + _ERROR_MARGIN) * baseline[0],
        own < (1 - _ERROR_MARGIN) * baseline[0],
    )
    comparison = "worse" if is_worse else "better" if is_better else "same"
    text += " " + say(f"baseline_{comparison}", size=_size(baseline[0], on, say))
    return _Point(text, "concern_baseline" if is_worse else None)


def _coverage(forecast: Forecast, own: pd.DataFrame, say: Texts) -> _Point:
    shares = own[f"coverage_{forecast.percent}"]
    listed = ", ".join(
        say("share_of", what=_name(str(on), say), share=share) for on, share in shares.items()
    )
    text = say("held", level=forecast.percent, shares=listed)
    if shares.min() < forecast.level - _COVERAGE_MARGIN:
        return _Point(f"{text} {say('too_narrow')}", "concern_narrow")
    return _Point(text)


def _add_figures(
    section: Section, forecast: Forecast, tested: Backtest, errors: pd.DataFrame, say: Texts
) -> None:
    quantities, inside = _quantities(errors), say("inside", level=forecast.percent)
    section.frame = pd.DataFrame(
        {
            say("forecast_of"): capital(
                say("in_unit_percent" if on == "log_mx" else "in_unit_years", what=_name(on, say))
            ),
            capital(say("model")): model,
            say("average_miss"): _in_unit(row["mae"], on),
            say("bias"): _in_unit(row["me"], on),
            inside: row[f"coverage_{forecast.percent}"],
        }
        for on in quantities
        for model, row in errors.xs(on, level="on").iterrows()
    )
    section.formats = {say("average_miss"): ".2f", say("bias"): "+.2f", inside: ".0%"}
    section.remarks = [say("bias_remark")]
    on = quantities[0]
    by_horizon = _summaries(tested, ["on", "horizon"], say).xs(on, level="on")
    label = say("miss_of_log_rates" if on == "log_mx" else "miss_in_years")
    caption = say("backtest_caption", what=_name(on, say))
    section.charts = [Chart(caption, partial(draw_errors, by_horizon, label), 2)]
