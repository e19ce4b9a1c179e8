"""``skmort backtest``."""

from typing import Any

import click

from skmort.cli._choices import MODEL_NAMES, MODELS
from skmort.cli._options import (
    POSITIVE,
    data_options,
    model_options,
    whole_numbers,
)


@click.command("backtest")
@data_options
@click.option(
    "--model",
    type=click.Choice(MODELS),
    multiple=True,
    default=["auto"],
    metavar="NAME",
    help=f"{MODEL_NAMES}. Repeat it to compare models.",
)
@click.option("--horizon", type=POSITIVE, default=10, help="The years in each test.")
@click.option("--splits", type=POSITIVE, help="The number of origins.  [default: 5]")
@click.option("--step", type=POSITIVE, help="The years between origins.  [default: 1]")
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
def command(**options: Any) -> None:
    """Fit models on the past, and compare them with what happened.

    -o writes every prediction beside its observation.
    """
    from skmort.cli.commands.backtest._run import run_backtest

    run_backtest(options)
