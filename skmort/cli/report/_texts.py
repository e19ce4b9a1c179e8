"""Texts by language, from ``texts.toml`` files."""

import re
import tomllib
from functools import cache
from importlib.resources import files
from string import Formatter

import pandas as pd

_Entries = dict[str, dict[str, str]]
_SENTENCE_END = re.compile(r"(?<=\.) (?=[A-Z0-9-])")
_PROSE = re.compile(r"(?<![\w=-])[a-z]{2,},? [a-z]+,? [a-z]{2,}\b")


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
        self._entries = _entries(__package__, "warnings.toml") if language != "en" else {}
        for home in filter(None, (__package__, package)):
            self._entries = self._entries | _entries(home, "texts.toml")

    def __call__(self, key: str, /, **values: object) -> str:
        return self._entries[key][self.language].format(**values)

    def years(self, number: int) -> str:
        return self("one_year" if number == 1 else "many_years", n=number)

    def translated(self, english: str) -> str:
        """A label or message of the library. A sentence that no text matches stays as it is."""
        if self.language == "en":
            return english
        sentences = []
        for sentence in _SENTENCE_END.split(english):
            words = sentence.removesuffix(".")
            found = self._matched(words)
            sentences.append(sentence if found is None else found + sentence[len(words) :])
        return " ".join(sentences)

    def labelled(self, frame: pd.DataFrame) -> pd.DataFrame:
        """A frame with its sexes and its usual headers, such as ``year``, translated."""
        if "sex" in frame:
            sexes = {sex: self.translated(sex) for sex in frame["sex"].dropna().unique()}
            frame = frame.assign(sex=frame["sex"].astype(object).map(sexes))
        headers = {name: self.translated(str(name)) for name in frame}
        return frame.rename(columns={old: new for old, new in headers.items() if new not in frame})

    def _matched(self, english: str) -> str | None:
        """The whole translation, or None if some of it would be English prose."""
        matches = [
            (match, entry[self.language])
            for entry in self._entries.values()
            if (match := _pattern(entry["en"]).fullmatch(english))
        ]
        # The best match leaves the least to its fields.
        for match, template in sorted(matches, key=lambda pair: len("".join(pair[0].groups()))):
            fields = {name: self._matched(text) for name, text in match.groupdict().items()}
            if None not in fields.values():
                parts = Formatter().parse(template.removesuffix("."))
                return "".join(f"{text}{fields[name] if name else ''}" for text, name, *_ in parts)
        return None if _PROSE.search(english) else english


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


@cache
def _entries(package: str, name: str) -> _Entries:
    return tomllib.loads(files(package).joinpath(name).read_text(encoding="utf-8"))


@cache
def _pattern(template: str) -> re.Pattern[str]:
    """What the template can give, with either case at its start and without its full stop."""
    pattern, seen = "", set()
    for text, name, *_ in Formatter().parse(template.removesuffix(".")):
        is_clause = not pattern and " " in text
        pattern += f"(?i:{re.escape(text)})" if is_clause else re.escape(text)
        if name:
            letter = "." if name == "rest" else "(?:(?!; |, or ).)"
            pattern += f"(?P={name})" if name in seen else f"(?P<{name}>{letter}+?)"
            seen.add(name)
    # A text that is all field would match anything, for ever.
    return re.compile("(?!)" if re.fullmatch(r"\{[^{}]*\}\.?", template) else pattern)
