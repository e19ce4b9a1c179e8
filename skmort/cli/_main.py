"""The ``skmort`` program."""

from importlib import import_module
from pkgutil import iter_modules

import click

from skmort import __version__
from skmort.cli import commands
from skmort.cli._messages import TidyGroup


@click.group(
    cls=TidyGroup, context_settings={"help_option_names": ["-h", "--help"], "show_default": True}
)
@click.version_option(__version__, prog_name="skmort")
def main() -> None:
    """Forecast mortality, make and smooth life tables, and value pensions.

    Try: skmort forecast --dataset denmark
    """


for _module in iter_modules(commands.__path__):
    if not _module.name.startswith("_"):
        main.add_command(import_module(f"{commands.__name__}.{_module.name}").command)
