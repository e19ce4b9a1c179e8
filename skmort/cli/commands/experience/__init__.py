"""``skmort experience``."""

from typing import Any

import click

from skmort.cli._choices import DATASETS
from skmort.cli._options import (
    FILE,
    NEW_FILE,
    POSITIVE,
    data_options,
    day_first_option,
    level_option,
    report_options,
)


@click.command("experience")
@data_options
@click.option(
    "--standard",
    type=FILE,
    multiple=True,
    help="The standard table. Give it twice for a file of deaths and one of exposure.",
)
@click.option("--standard-dataset", type=click.Choice(DATASETS), help="A bundled standard.")
@click.option("--standard-year", type=int, help="One year of the standard, to hold for all years.")
@click.option("--birth", metavar="COLUMN", help="For records: the date of birth.")
@click.option("--entry", metavar="COLUMN", help="For records: the date of entry.")
@click.option("--exit", metavar="COLUMN", help="For records: the date of exit, blank if in force.")
@click.option("--died", metavar="COLUMN", help="For records: whether the life died, or when.")
@click.option(
    "--by",
    multiple=True,
    metavar="COLUMN",
    help="For records: a column that names populations, as one headed sex does. May be repeated.",
)
@click.option(
    "--death-code",
    multiple=True,
    metavar="VALUE",
    help="A value of --died that means a death. May be repeated.",
)
@click.option("--start", metavar="DATE", help="For records: the first day or year of the study.")
@click.option("--end", metavar="DATE", help="For records: the last day or year of the study.")
@day_first_option
@click.option(
    "--band", type=POSITIVE, default=10, show_default=True, help="The years of age in each row."
)
@level_option
@click.option("--counts", type=NEW_FILE, help="Write the deaths and exposure to a file.")
@report_options
def command(**options: Any) -> None:
    """Compare deaths with those that a standard table expects.

    FILE holds deaths and exposure; or one row per life, whose columns --birth, --entry, --exit and
    --died name. -o writes actual to expected by band of age.
    """
    from skmort.cli.commands.experience._run import run_experience

    run_experience(options)
