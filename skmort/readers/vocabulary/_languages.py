"""The entries of all languages together, as regular expressions."""

import re
import tomllib
from collections.abc import Iterable
from functools import cache
from importlib.resources import files

from skmort.readers.vocabulary._text import without_accents

_NOTHING = "(?!)"


@cache
def _sections() -> dict[str, dict[str, list[str]]]:
    merged: dict[str, dict[str, list[str]]] = {}
    languages = (files("skmort.readers.vocabulary") / "languages").iterdir()
    # English comes first, since it has every entry and so fixes their order.
    for file in sorted(languages, key=lambda file: (file.name != "en.toml", file.name)):
        for section, entries in tomllib.loads(without_accents(file.read_text("utf-8"))).items():
            for name, patterns in entries.items():
                merged.setdefault(section, {}).setdefault(name, []).extend(patterns)
    return merged


def any_of(section: str, name: str) -> str:
    """One group that matches any phrase of an entry."""
    return f"(?:{'|'.join(_sections()[section][name]) or _NOTHING})"


@cache
def phrases(section: str, name: str) -> re.Pattern[str]:
    return re.compile(any_of(section, name))


def entry_of(section: str, text: str, names: Iterable[str] | None = None) -> str | None:
    """The first entry of a section that the whole text is a phrase of."""
    candidates = names or _sections()[section]
    return next((name for name in candidates if phrases(section, name).fullmatch(text)), None)
