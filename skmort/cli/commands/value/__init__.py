"""``skmort value``."""

from typing import Any

import click

from skmort.cli._choices import MODEL_NAMES, MODELS
from skmort.cli._options import (
    FILE,
    NEW_FILE,
    data_options,
    day_first_option,
    model_options,
    report_options,
    strict_option,
)

DEFAULT_INTEREST = 0.03


@click.command("value")
@click.argument("members", type=FILE)
@click.option(
    "--mortality",
    type=FILE,
    multiple=True,
    help="The mortality table. Further files, such as exposures, may follow it.",
)
@click.option(
    "--interest",
    type=float,
    metavar="RATE",
    help=f"The yearly rate: 0.02 for 2%.  [default: {DEFAULT_INTEREST}]",
)
@click.option("--curve", type=FILE, help="In its place, two columns: terms in years, spot rates.")
@click.option("--growth", type=float, default=0.0, metavar="RATE", help="The yearly increase.")
@click.option("--frequency", type=click.IntRange(1, 366), default=1, help="Payments a year.")
@click.option(
    "--timing",
    type=click.Choice(["due", "immediate"]),
    default="due",
    help="Pay at the start or at the end of each period.",
)
@click.option(
    "--date",
    type=click.DateTime(["%Y-%m-%d"]),
    metavar="YYYY-MM-DD",
    help="The valuation date.  [default: 1 January after the mortality data]",
)
@click.option(
    "--member-column",
    multiple=True,
    metavar="HEADER=MEANING",
    help="What a column of MEMBERS is, such as Rente=amount. May be repeated.",
)
@click.option("--member-sheet", metavar="NAME", help="The sheet of MEMBERS, if not the first.")
@day_first_option
@click.option(
    "--model",
    type=click.Choice([*MODELS, "none"]),
    metavar="NAME",
    help=f"{MODEL_NAMES}; or none, to take the table as it is.  "
    "[default: auto, or none for a single year]",
)
@click.option(
    "--scale",
    type=FILE,
    multiple=True,
    help="Project the table by an improvement scale instead. Repeat it for a file per sex.",
)
@click.option("--paths", type=click.IntRange(100), default=1000, help="The futures to simulate.")
@data_options
@click.option("--cash-flows", type=NEW_FILE, help="Write each year's payments to a file.")
@click.option("--totals", type=NEW_FILE, help="Write the total value on each path to a file.")
@model_options
@report_options
@strict_option
def command(**options: Any) -> None:
    """Value the pensions of a file of members.

    MEMBERS is a CSV file or a workbook with the columns sex, age or birth, and amount (a year); and
    optionally start_age, partner_age or partner_birth, partner_sex and partner_share. -o writes
    them with each one's value.
    """
    from skmort.cli.commands.value._run import run_value

    run_value(options)
