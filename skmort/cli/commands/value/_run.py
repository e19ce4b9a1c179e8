"""``skmort value``."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skmort._messages import DataWarning, PlausibilityWarning, listing, silenced, warn
from skmort._typing import Floats
from skmort.cli._data import load
from skmort.cli._output import check_outputs, finish
from skmort.cli.commands.value import DEFAULT_INTEREST
from skmort.cli.commands.value._basis import Basis, basis_of
from skmort.cli.commands.value._lives import members_of
from skmort.cli.commands.value._members import MemberFile
from skmort.cli.commands.value._sections import Valuation, cash_flows, report_of
from skmort.cli.report import Section, Texts
from skmort.lifetables._lives import ISSUE_AGE
from skmort.readers._plain import read_cells, read_numbers
from skmort.readers.vocabulary._numbers import is_number
from skmort.tables._populations import population_columns
from skmort.valuation._payments import Payments
from skmort.valuation._scheme import SchemeValue, value_scheme

# Solvency II's standard formula for longevity risk lowers every death rate by a fifth.
_STRESS = 0.8
# Above this, a rate is more likely a small percentage: 0.5 for 0.5%.
_HIGHEST_USUAL_RATE = 0.2


def run_value(options: Mapping[str, Any]) -> None:
    check_outputs(options)
    say, files = Texts(options["language"], __package__), (*options["mortality"], *options["files"])
    if bool(files) == bool(options["dataset"]):
        raise ValueError("Give either --mortality FILE or --dataset, such as --dataset denmark.")
    payments = _payments(options)
    # A bundled table has no codes, so there they are the members' alone.
    table, data = load({**options, "files": files, **({} if files else {"sex_code": ()})})
    file = MemberFile.read(options, tuple(population_columns(table)))
    basis = basis_of(table, options, say)
    members, ages = members_of(file, basis, options["day_first"])
    if not options["date"] and file.headers.keys() & {"birth", "partner_birth"}:
        warn(f"Ages are counted on {basis.date:%Y-%m-%d}. For another day, give --date.")

    groups = basis.populations.groups(["sex", ISSUE_AGE])
    value = partial(value_scheme, members, groups, payments=payments)
    central = value(basis.central(members.youngest))
    with silenced(DataWarning, PlausibilityWarning):  # the central value has given them
        stressed = value(basis.central(members.youngest, _STRESS))
    paths = basis.simulated(members.youngest)
    with silenced(DataWarning):
        result = value(paths) if paths else central
    if not np.isfinite(result.totals).all():
        raise ValueError("The mortality gives some members no finite value. Try another --model.")

    valuation = Valuation(
        members, result, central.totals[0], stressed.totals[0], basis, options["level"]
    )
    sections = [data, _members_section(file, say), _settings(basis, result, options, say)]
    flows = cash_flows(valuation)
    shown, report = report_of(valuation, flows, sections, say)
    frames = {
        "cash_flows": flows,
        "totals": pd.DataFrame({"value": result.totals}).rename_axis("path").reset_index(),
    }
    if options["output"]:
        frames["output"] = _with_values(file, ages, members.deferral, result)
    finish(shown, frames, options, report)


def _payments(options: Mapping[str, Any]) -> Payments:
    interest = options["interest"]
    if options["curve"]:
        if interest is not None:
            raise ValueError("Give --interest or --curve, not both.")
        interest = _curve(options["curve"], options["decimal"])
    elif interest is None:
        interest = DEFAULT_INTEREST
        warn(f"Interest is taken as {interest:.0%}. For another rate, give --interest or --curve.")
    terms = {name: options[name] for name in ("timing", "frequency", "growth")}
    payments = Payments.of(interest, **terms)
    if (highest := max(payments.discount.spots.max(), payments.growth)) > _HIGHEST_USUAL_RATE:
        warn(
            f"Interest or growth of {highest:g} is {highest:.0%} a year. If {highest:g}% is meant, "
            f"give {highest / 100:g}.",
            PlausibilityWarning,
        )
    return payments


def _curve(path: Path, decimal: str | None) -> pd.Series:
    cells = read_cells(path)
    if cells.shape[1] != 2 or any(map(is_number, cells)):
        raise ValueError(
            f"{path.name} must have two columns under a header: terms in years, and spot rates."
        )
    try:
        terms, rates = (read_numbers(cells, header, decimal) for header in cells)
    except ValueError as error:
        raise ValueError(f"{path.name}: {error}") from None
    return pd.Series(rates / (100 if "%" in cells.columns[1] else 1), terms)


def _members_section(file: MemberFile, say: Texts) -> Section:
    used = (it if it == name else f"{it} ({name})" for name, it in file.headers.items())
    facts = {say("source"): file.name, say("columns_used"): ", ".join(used)}
    if others := [header for header in file.cells if header not in file.headers.values()]:
        facts[say("columns_unused")] = listing(others, 20)
    return Section(say("members"), facts)


def _settings(basis: Basis, result: SchemeValue, options: Mapping[str, Any], say: Texts) -> Section:
    rate = DEFAULT_INTEREST if options["interest"] is None else options["interest"]
    facts = {
        say("date"): f"{basis.date:%Y-%m-%d}",
        say("mortality"): basis.description,
        say("interest"): options["curve"].name if options["curve"] else f"{100 * rate:g}%",
        say("growth"): f"{100 * options['growth']:g}%",
        say("payments"): say(f"paid_{options['timing']}", n=options["frequency"]),
    }
    if len(result.totals) > 1:
        facts[say("paths")] = say("paths_and_seed", n=len(result.totals), seed=options["seed"])
    return Section(say("settings"), facts, remarks=[say("conventions")])


def _with_values(
    file: MemberFile, ages: np.ndarray, deferral: np.ndarray, result: SchemeValue
) -> pd.DataFrame:
    added: dict[str, Floats] = {
        "row": file.cells.index.to_numpy(),
        "valuation_age": ages,
        "deferral": deferral,
        "member_value": result.own_pension,
        "partner_value": result.partner_pension,
        "value": result.own_pension + result.partner_pension,
    }
    # The file may be an earlier run's output, whose figures are kept beside the new ones.
    frame = file.table()
    for name in added.keys() & set(frame):
        earlier = f"given_{name}"
        while earlier in frame:
            earlier = f"given_{earlier}"
        frame = frame.rename(columns={name: earlier})
    return frame.assign(**added)
