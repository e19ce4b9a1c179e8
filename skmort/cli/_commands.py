"""The commands and their help. Each imports its work late, so that --help answers at once."""

from typing import Any

import click

from skmort import __version__
from skmort.cli._choices import EXPANDERS, MODELS, TAILS
from skmort.cli._messages import TidyGroup
from skmort.cli._options import (
    FILE,
    NEW_FILE,
    data_options,
    expand_option,
    fit_options,
    model_options,
    tail_option,
    whole_numbers,
)

_POSITIVE = click.IntRange(1)
_MODEL_NAMES = ", ".join(MODELS)


@click.group(
    cls=TidyGroup, context_settings={"help_option_names": ["-h", "--help"], "show_default": True}
)
@click.version_option(__version__, prog_name="skmort")
def main() -> None:
    """Forecast mortality, and make, expand and extend life tables.

    Try: skmort forecast --dataset denmark
    """


@main.command()
@data_options
@click.option(
    "--model", type=click.Choice(MODELS), default="auto", metavar="NAME", help=f"{_MODEL_NAMES}."
)
@click.option("--horizon", type=_POSITIVE, default=30, help="The years to forecast.")
@model_options
@click.option("--population", type=FILE, help="A population projection, for --model pck.")
@click.option("--paths", type=click.IntRange(100), default=1000, help="The futures to simulate.")
@click.option("--no-backtest", is_flag=True, help="Skip the back-test.")
@click.option("--report", type=NEW_FILE, help="Write a self-contained .html page with plots.")
def forecast(**options: Any) -> None:
    """Forecast death rates and life expectancy, with a back-test.

    -o writes the forecast mx and qx, with their intervals.
    """
    from skmort.cli._forecast import run_forecast

    run_forecast(options)


@main.command()
@data_options
@click.option(
    "--model",
    type=click.Choice(MODELS),
    multiple=True,
    default=["auto"],
    metavar="NAME",
    help=f"{_MODEL_NAMES}. Repeat it to compare models.",
)
@click.option("--horizon", type=_POSITIVE, default=10, help="The years in each test.")
@click.option("--splits", type=_POSITIVE, help="The number of origins.  [default: 5]")
@click.option("--step", type=_POSITIVE, help="The years between origins.  [default: 1]")
@click.option(
    "--origins", type=whole_numbers, metavar="YEARS", help="The last training years outright."
)
@click.option(
    "--on",
    multiple=True,
    metavar="NAME",
    help="What to compare: log_mx, mx, qx, deaths, e65 and so on. May be repeated.  "
    "[default: log_mx and life expectancy]",
)
@click.option(
    "--by", multiple=True, metavar="NAME", help="Split by horizon, age, origin or population."
)
@model_options
def backtest(**options: Any) -> None:
    """Fit models on the past, and compare them with what happened.

    -o writes every prediction beside its observation.
    """
    from skmort.cli._backtest import run_backtest

    run_backtest(options)


@main.command()
@data_options
@expand_option
@tail_option
@fit_options
def lifetable(**options: Any) -> None:
    """Make period life tables.

    It prints the last year's, and -o writes every year's.
    """
    from skmort.cli._tables import run_lifetable

    run_lifetable(options)


@main.command()
@data_options
@click.option("--method", "--expand", "expand", type=click.Choice(EXPANDERS), default="hp8")
@click.option("--max-age", type=int, help="The new open age, for hp8.")
@fit_options
def expand(**options: Any) -> None:
    """Expand age groups to single ages.

    It prints the fitted parameters, and -o writes the new table.
    """
    from skmort.cli._tables import run_transformer

    run_transformer(options)


@main.command()
@data_options
@click.option("--method", "--tail", "tail", type=click.Choice(TAILS), default="kannisto")
@click.option("--max-age", type=int, help="The new open age.")
@expand_option
@click.option("--coordinate-sexes", is_flag=True, help="Keep the sexes from crossing past 100.")
@fit_options
def extend(**options: Any) -> None:
    """Extend a table to the oldest ages.

    It prints the fitted parameters, and -o writes the new table.
    """
    from skmort.cli._tables import run_transformer

    run_transformer(options)


@main.command()
@data_options
def convert(**options: Any) -> None:
    """Read files as they are, and say what was understood.

    -o writes them as one tidy table.
    """
    from skmort.cli._tables import run_convert

    run_convert(options)
