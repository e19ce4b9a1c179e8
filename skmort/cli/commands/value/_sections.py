"""What ``skmort value`` prints and reports."""

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from skmort._typing import Floats
from skmort.cli.commands.value._basis import Basis
from skmort.cli.report import Chart, Report, Section, Texts
from skmort.plotting._canvas import GREY, add_legend, colour, label_axes
from skmort.valuation._scheme import Members, SchemeValue

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_QUANTILES = (0.005, 0.05, 0.25, 0.5, 0.75, 0.95, 0.995)
# The last years, whose payments are below these shares of the largest, are not written or shown.
_LEAST_WRITTEN, _LEAST_SHOWN = 1e-9, 1e-3
# Totals below this are shown with decimals.
_SMALL_TOTAL = 10_000


@dataclass(frozen=True, eq=False)
class Valuation:
    """``central`` and ``stressed`` are the totals on the best estimate, and on lighter rates."""

    members: Members
    result: SchemeValue
    central: float
    stressed: float
    basis: Basis
    level: float

    @property
    def mean(self) -> float:
        return float(self.result.totals.mean())

    @property
    def has_paths(self) -> bool:
        return len(self.result.totals) > 1

    @property
    def money(self) -> str:
        return ",.2f" if self.mean < _SMALL_TOTAL else ",.0f"

    def limits(self, by_path: Floats) -> Floats:
        return np.quantile(by_path, [(1 - self.level) / 2, (1 + self.level) / 2], axis=-1)


def cash_flows(valuation: Valuation) -> pd.DataFrame:
    """The expected payments of each year from the valuation date, and their present value."""
    flows = valuation.result.cash_flows
    frame = pd.DataFrame({"year": valuation.basis.year + np.arange(len(flows))})
    frame["payments"] = flows.mean(axis=1)
    if valuation.has_paths:
        frame["lower"], frame["upper"] = valuation.limits(flows)
    frame["present_value"] = valuation.result.present_values.mean(axis=1)
    return _until_below(frame, _LEAST_WRITTEN)


def report_of(
    valuation: Valuation, flows: pd.DataFrame, inputs: list[Section], say: Texts
) -> tuple[list[Section], Report]:
    """The sections to print, and the report."""
    value = _value_section(valuation, say)
    shown = _until_below(flows, _LEAST_SHOWN)
    every_year = _flows_section(valuation, flows, say)
    some_years = _flows_section(valuation, shown[(shown.index < 5) | (shown.index % 10 == 0)], say)
    spread = [_spread_section(valuation, say)] if valuation.has_paths else []
    charts = [Chart(say("flows_chart"), partial(_plot_flows, shown, valuation.level))]
    finding = say(
        "finding", n=len(valuation.members.age), value=f"{valuation.mean:{valuation.money}}"
    )
    if valuation.has_paths:
        charts.insert(0, Chart(say("totals_chart"), partial(_plot_totals, valuation)))
        lower, upper = (
            f"{it:{valuation.money}}" for it in valuation.limits(valuation.result.totals)
        )
        finding += " " + say(
            "finding_range", level=f"{100 * valuation.level:g}", lower=lower, upper=upper
        )
    report = Report(
        say("title"),
        finding,
        [replace(value, charts=charts), *spread, some_years, *reversed(inputs)],
        say,
        subtitle=say("subtitle", date=f"{valuation.basis.date:%Y-%m-%d}"),
        appendix=[replace(every_year, title=say("all_flows"))],
    )
    return [*inputs, some_years, *spread, value], report


def _until_below(flows: pd.DataFrame, share: float) -> pd.DataFrame:
    payments = flows["payments"].to_numpy()
    return flows[: np.flatnonzero(payments >= share * payments.max())[-1] + 1]


def _value_section(valuation: Valuation, say: Texts) -> Section:
    members, result, money = valuation.members, valuation.result, valuation.money
    each = pd.DataFrame(
        {
            say("number"): 1,
            say("yearly_amount"): members.amount,
            say("own_pensions"): result.own_pension,
            say("partner_pensions"): result.partner_pension,
            say("value"): result.own_pension + result.partner_pension,
        }
    )
    frame = each.groupby(members.deferral > 0).sum()
    frame = frame.rename(index={False: say("in_payment"), True: say("deferred")})
    if len(frame) > 1:
        frame = pd.concat([frame, each.groupby(np.full(len(each), say("all"))).sum()])
    facts = {say("total_value"): f"{valuation.mean:{money}}"}
    if valuation.has_paths:
        lower, upper = (f"{limit:{money}}" for limit in valuation.limits(result.totals))
        level = say("interval", level=f"{100 * valuation.level:g}")
        facts[level] = say("age_range", first=lower, last=upper)
        facts[say("central")] = f"{valuation.central:{money}}"
        facts[say("run_off")] = _margin(np.quantile(result.totals, 0.995), valuation.mean, money)
    facts[say("stress")] = _margin(valuation.stressed, valuation.central, money)
    formats = dict.fromkeys(frame, money) | {say("number"): ",d"}
    frame = frame.rename_axis(say("status")).reset_index()
    return Section(say("result"), facts, frame, formats=formats)


def _margin(value: Any, base: float, money: str) -> str:
    return f"{value - base:+{money}}" + (f" ({value / base - 1:+.1%})" if base else "")


def _spread_section(valuation: Valuation, say: Texts) -> Section:
    values = np.quantile(valuation.result.totals, _QUANTILES)
    frame = pd.DataFrame(
        {
            say("quantile"): [f"{100 * level:g}%" for level in _QUANTILES],
            say("value"): values,
            say("against_mean"): values / (valuation.mean or np.nan) - 1,
        }
    )
    formats = {say("value"): valuation.money, say("against_mean"): "+.1%"}
    return Section(say("spread"), {}, frame, [say("trend_only")], formats)


def _flows_section(valuation: Valuation, flows: pd.DataFrame, say: Texts) -> Section:
    level = f"{100 * valuation.level:g}"
    headers = {name: say(f"flow_{name}", level=level) for name in flows.columns[1:]}
    frame = say.labelled(flows.rename(columns=headers))
    formats = dict.fromkeys(headers.values(), valuation.money)
    return Section(say("flows"), frame=frame, formats=formats)


def _plot_totals(valuation: Valuation, ax: "Axes") -> None:
    totals = valuation.result.totals
    ax.hist(totals, bins=40, color=colour(0), alpha=0.7)
    mean = ax.axvline(valuation.mean, color=GREY)
    high = ax.axvline(float(np.quantile(totals, 0.995)), color=colour(1), linestyle="--")
    label_axes(ax, "Total value", "Paths")
    ax.locator_params(axis="x", integer=False, nbins=4)
    ax.xaxis.set_major_formatter(_short)
    ax.margins(y=0.3)
    add_legend(ax, [(mean, "Mean"), (high, "99.5% quantile")])


def _plot_flows(flows: pd.DataFrame, level: float, ax: "Axes") -> None:
    entries: list[tuple[Any, str]] = []
    for position, (column, label) in enumerate(
        [("payments", "Expected payments"), ("present_value", "Present value")]
    ):
        entries.append((ax.plot(flows["year"], flows[column], color=colour(position))[0], label))
    if "lower" in flows:
        limits = flows["year"], flows["lower"], flows["upper"]
        band = ax.fill_between(*limits, color=colour(0), alpha=0.25, linewidth=0)
        entries.append((band, f"{100 * level:g}% interval"))
    label_axes(ax, "Year", "Amount a year")
    ax.yaxis.set_major_formatter(_short)
    ax.set_ylim(bottom=0)
    add_legend(ax, entries)


def _short(amount: float, _: float) -> str:
    """A tick such as 12.5M."""
    power = int(np.clip(np.log10(max(abs(amount), 1)) // 3, 0, 4))
    return f"{amount / 1000**power:.5g}{' kMBT'[power]}".strip()
