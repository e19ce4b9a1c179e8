"""Finding the formats and the offices, so that a new one is only a new file."""

from functools import cache
from importlib import import_module
from pkgutil import iter_modules
from types import ModuleType


@cache
def modules_of(package: str) -> list[ModuleType]:
    """A package's modules whose names do not begin with an underscore, in order of name."""
    names = sorted(module.name for module in iter_modules(import_module(package).__path__))
    return [import_module(f"{package}.{name}") for name in names if not name.startswith("_")]
