"""The options that commands share, and how their text is read."""

import ast
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import click

from skmort.cli._choices import DATASETS, EXPANDERS, LANGUAGES, TAILS

Decorator = Callable[[Any], Any]
FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
NEW_FILE = click.Path(dir_okay=False, readable=False, path_type=Path)
POSITIVE = click.IntRange(1)

_RANGE = re.compile(r"(\d+)|(\d*)-(\d*)")
_NO_LIMIT = 10_000
_WORDS = {"true": True, "false": False, "none": None}


class Ages(NamedTuple):
    first: int
    last: int
    pools_older: bool


def _range(text: str, example: str) -> tuple[int, int]:
    if match := _RANGE.fullmatch(text.replace(" ", "")):
        first, last = int(match[1] or match[2] or 0), int(match[1] or match[3] or _NO_LIMIT)
        if first <= last:
            return first, last
    raise click.BadParameter(f"{text!r} is not a rising range such as {example}.")


def _ages(text: str) -> Ages:
    if re.fullmatch(r"\d+\+", text):
        text = text.replace("+", "-")
    return Ages(*_range(text.removesuffix("+"), "0-100, 60- or 0-90+"), text.endswith("+"))


def _years(text: str) -> list[tuple[int, int]]:
    return [_range(part, "1980-2019, 1980- or 1980-2019,2023") for part in text.split(",")]


def level(text: str) -> float:
    if not re.fullmatch(r"0?\.\d+", text) or float(text) == 0:
        raise click.BadParameter(f"{text!r} is not a number between 0 and 1, such as 0.95.")
    return float(text)


def _pair(text: str) -> tuple[str, str]:
    name, _, value = text.rpartition("=")
    if not name or not value:
        raise click.BadParameter(f"{text!r} is not of the form NAME=VALUE.")
    return name, value


def _value(text: str) -> Any:
    """A number, true, false, none or a word; with commas, a tuple of them."""
    if "," in text:
        return tuple(_value(part.strip()) for part in text.strip("()[]").split(",") if part)
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return _WORDS.get(text.lower(), text)


def _setting(text: str) -> tuple[str, Any]:
    name, value = _pair(text)
    return name, _value(value)


def whole_numbers(text: str) -> list[int]:
    if not re.fullmatch(r"\d+(, ?\d+)*", text):
        raise click.BadParameter(f"{text!r} is not a list such as 1990,2000.")
    return [int(part) for part in text.split(",")]


def _together(*decorators: Decorator) -> Decorator:
    def decorate(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def flag_of(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _per_file(flag: str, metavar: str, text: str) -> Decorator:
    help_text = f"{text} Give it once, or once for each file with - to skip one."
    return click.option(flag, multiple=True, metavar=metavar, help=help_text)


output_option = click.option(
    "-o", "--output", type=NEW_FILE, help="Write the result to a .csv or .xlsx file."
)
strict_option = click.option(
    "--strict", is_flag=True, help="If the result is implausible, write nothing and exit with 3."
)
day_first_option = click.option(
    "--day-first/--month-first", default=None, help="How to read a date such as 01/02/1950."
)
report_options = _together(
    click.option("--report", type=NEW_FILE, help="Write a report: one .html page, or .xlsx."),
    click.option(
        "--language",
        type=click.Choice(LANGUAGES),
        default="en",
        help="The language of the report and of the printed summary.",
    ),
)

data_options = _together(
    click.argument("files", nargs=-1, type=FILE, metavar="[FILE]..."),
    click.option("--dataset", type=click.Choice(DATASETS), help="Bundled data, in place of files."),
    click.option(
        "--ages",
        type=_ages,
        metavar="RANGE",
        help="Such as 60- or 0-100. With a plus, as in 0-90+, older ages are pooled, not dropped.",
    ),
    click.option("--abridge", is_flag=True, help="Merge the ages into 0, 1-4, 5-9 and so on."),
    click.option("--years", type=_years, metavar="RANGES", help="Such as 1980- or 1980-2019,2023."),
    _per_file("--sex", "SEX", "Select female, male or total, or name it if the file does not."),
    click.option(
        "--where",
        type=_pair,
        multiple=True,
        metavar="COLUMN=LABEL",
        help="Keep a population, such as region=Seoul, or with != leave it out. May be repeated.",
    ),
    _per_file("--year", "YEAR", "The year of a file that does not say."),
    _per_file("--measure", "NAME", "What a file's numbers are: deaths, exposure, mx, qx or lx."),
    _per_file("--sheet", "NAME", "A workbook's sheet, by name or position from 0."),
    click.option(
        "--column",
        type=_pair,
        multiple=True,
        metavar="HEADER=MEANING",
        help="What a column is, such as Stufe=age or Notes=ignore. May be repeated.",
    ),
    _per_file("--unit", "UNIT", "Such as 'per 1,000' or thousands, for a file that does not say."),
    click.option(
        "--na-value", multiple=True, metavar="TEXT", help="A cell that means not observed."
    ),
    click.option(
        "--sex-code",
        type=_pair,
        multiple=True,
        metavar="CODE=SEX",
        help="What a code means, such as 1=male. May be repeated.",
    ),
    click.option(
        "--absent",
        type=click.Choice(["missing", "zero"]),
        help="What a cell without a row of deaths is.  [default: missing]",
    ),
    click.option("--encoding", metavar="NAME", help="The files' encoding, if detection fails."),
    click.option("--decimal", type=click.Choice([".", ","]), help="The files' decimal mark."),
    click.option("--max-bytes", type=int, help="The largest unpacked file.  [default: 600 MB]"),
    output_option,
)

fit_options = _together(
    click.option(
        "--set",
        "settings",
        type=_setting,
        multiple=True,
        metavar="NAME=VALUE",
        help="Any parameter of the estimator, such as drift=false. May be repeated. A prefix "
        "picks a step or one model: tail.start=85, expand.max_age=110, lee-carter.window=20.",
    ),
    click.option(
        "--seed", type=click.IntRange(0), default=0, show_default=True, help="The random seed."
    ),
    click.option("--jobs", type=int, help="The number of workers; -1 uses every core."),
)

expand_option = click.option(
    "--expand", type=click.Choice(EXPANDERS), help="First expand to single ages."
)
tail_option = click.option("--tail", type=click.Choice(TAILS), help="First extend the oldest ages.")
level_option = click.option(
    "--level", type=level, default="0.95", metavar="FLOAT", help="The level of the intervals."
)

MODEL_PARAMETERS = ("order", "window", "jump_off", "adjust", "alpha", "n_bootstrap")
model_options = _together(
    click.option("--order", type=_value, metavar="P,D,Q", help="The ARIMA order, or aic or bic."),
    click.option("--window", type=int, metavar="YEARS", help="Fit only the last so many years."),
    click.option(
        "--jump-off", type=click.Choice(["fitted", "observed"]), help="The rates to start from."
    ),
    click.option("--adjust", metavar="NAME", help="What lee-carter's k matches: deaths, e0, none."),
    click.option("--alpha", type=float, help="The weight of skew-kappa's moment, from 0 to 1."),
    click.option("--n-bootstrap", type=int, help="Refits that add the parameters' uncertainty."),
    click.option(
        "--reference",
        type=FILE,
        multiple=True,
        help="Fit the model to this large population, and forecast the data relative to it. Give "
        "it twice for a file of deaths and one of exposure.",
    ),
    click.option(
        "--calibrate", is_flag=True, help="Size the intervals on the model's own back-test errors."
    ),
    expand_option,
    tail_option,
    level_option,
    fit_options,
)
