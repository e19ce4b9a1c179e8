"""Texts by language, from ``texts.toml`` files."""

import re
import tomllib
from functools import cache
from importlib.resources import files
from string import Formatter

import pandas as pd

_Entries = dict[str, dict[str, str]]


class Texts:
    """The shared texts and those of a command's ``package``, in one language.

    Examples
    --------
    >>> say = Texts("ko")
    >>> say("interval", level=95), say.translated("80% interval")
    ('95% 구간', '80% 구간')
    """

    def __init__(self, language: str = "en", package: str | None = None) -> None:
        self.language = language
        self._entries = _entries(__package__) | (_entries(package) if package else {})

    def __call__(self, key: str, /, **values: object) -> str:
        return self._entries[key][self.language].format(**values)

    def translated(self, english: str) -> str:
        """A label or message of the library. It stays as it is unless a text reads the same."""
        if self.language == "en":
            return english
        matches = [
            (match, entry)
            for entry in self._entries.values()
            if (match := _pattern(entry["en"]).fullmatch(english))
        ]
        if not matches:
            return english
        # The best match leaves the least to its fields.
        match, entry = min(matches, key=lambda pair: len("".join(pair[0].groups())))
        fields = {name: self.translated(text) for name, text in match.groupdict().items()}
        parts = Formatter().parse(entry[self.language])
        return "".join(literal + (fields[name] if name else "") for literal, name, _, _ in parts)

    def labelled(self, frame: pd.DataFrame) -> pd.DataFrame:
        """A frame with its sexes and its usual headers, such as ``year``, translated."""
        if "sex" in frame:
            sexes = {sex: self.translated(sex) for sex in frame["sex"].dropna().unique()}
            frame = frame.assign(sex=frame["sex"].astype(object).map(sexes))
        headers = {name: self.translated(str(name)) for name in frame}
        return frame.rename(columns={old: new for old, new in headers.items() if new not in frame})


@cache
def _entries(package: str) -> _Entries:
    return tomllib.loads(files(package).joinpath("texts.toml").read_text(encoding="utf-8"))


@cache
def _pattern(template: str) -> re.Pattern[str]:
    """What the template can give. A field never holds the end of a sentence."""
    pattern, seen = "", set()
    for literal, name, _, _ in Formatter().parse(template):
        pattern += re.escape(literal)
        if name:
            pattern += f"(?P={name})" if name in seen else rf"(?P<{name}>(?:(?!\w\. ).)+?)"
            seen.add(name)
    return re.compile(pattern)
