"""The usual names for things, in English and Korean."""

import re
import unicodedata
from dataclasses import dataclass, fields, replace
from functools import lru_cache

from skmort.readers._sheets import Cell
from skmort.tables._labels import is_total, parse_sex

# "dx", "ex" and "lx" mean different things in different files, and are settled from the context.
MEASURES = ("deaths", "exposure", "mx", "qx", "lx", "ex")
KEYS = ("year", "age", "width", "sex", "item", "unit", "label", "ignore")
UNUSED = "unused"
DASHES = ("-", "\u2013", "\u2014")
MISSING = {
    "",
    ".",
    "..",
    "...",
    "…",
    ":",
    "na",
    "n/a",
    "#n/a",
    "nan",
    "null",
    "none",
    "<na>",
    *DASHES,
}

_KEY_NAMES = {
    "year": r"(calendar|by)?(years?|yr)|period|time(period)?|시점|연도별?|년도별?|연|년|기간|기준연도",
    "age": r"(by|exact)?ages?(groups?|grp|class|interval|band|start|x|inyears)?|x|"
    r"연령(계급|대|구간|그룹)?별?|각세별?|나이",
    "width": r"width|agewidth|agegrpspan|n",
    "sex": r"(by)?(sex|gender)|성별?",
    "item": r"items?|title|measure|variable|indicator|항목",
    "unit": r"units?|단위",
}
_FILLER = (
    r"numbers?|no|of|the|central|age|specific|at|mid|year|projected|estimated|resident|count|size"
)
_MEASURE_NAMES = {
    UNUSED: r"n?ax|tx|n?px|stationarypopulation|personyearslived.*|정지인구|총생존[년연]수",
    "qx": r"n?qx?n?|(death|mortality)probabilit(y|ies)|probabilit(y|ies)(dying|death)|사망확률",
    "mx": r"n?mxn?|(death|mortality)?rates?|mortality|(중앙)?사망[률율]",
    "lx": r"lx|survivors?|surviving|생존자수?",
    "ex": r"ex|lifeexpectancy|expectationlife|기대여명|기대수명",
    "dx": r"n?dxn?",
    "deaths": r"deaths?|dxt|dying|사망(자수?|건수)?",
    "exposure": r"exposures?(torisk)?|ext|personyears|pop(ulation)?|(추계|연앙|주민등록|총)*인구수?",
}
_TITLE_WORDS = {
    "qx": r"probabilit|사망확률|\bqx\b",
    "mx": r"death rates?|mortality rates?|사망[률율]|\bmx\b",
    "lx": r"survivors|생존자|\blx\b",
    "deaths": r"\bdeaths\b|사망자",
    "exposure": r"\bexposures?\b|\bpopulation\b|\bpop\b|인구(?!동[향태])",
}
_NUMBER_WORDS = (
    (1e6, r"1[, .]?000[, .]?000|millions?|백만"),
    (1e5, r"100[, .]?000|100k|hundred thousand|십만|10만"),
    (1e4, r"10[, .]?000|만"),
    (1e3, r"1[, .]?000|thousands?|mille|천"),
    (1e2, r"100|cent|백"),
)
_ANY_NUMBER = "|".join(f"({words})" for _, words in _NUMBER_WORDS)
_PER = re.compile(
    rf"(?:per ?|/ ?|\bx ?|\u00d7 ?)(?:{_ANY_NUMBER})(?!\d)(?: (?:population|persons|people))?"
    rf"|(?:인구 ?)?(?:{_ANY_NUMBER}) ?명? ?당|^(?:{_ANY_NUMBER}) ?[*.]? ?(?=n?[qm]\(?x)"
)
_TIMES = re.compile(
    r"(?:in )?(?:(millions?\b|백만 ?명)|(thousands?\b|천 ?명|1,?000 ?(?:명|persons|s\b)|'000))"
)
_PLAIN_UNITS = re.compile(
    r"[(\[]\s*(?:명|년|세|persons?|people|years?|단위[^)\]]*|units?\b[^)\]]*)?\s*[)\]]"
)
_YEAR = re.compile(r"[xy]?(\d{1,4})(?:\.0*)?\s*년?\s*(?:\(?[pe]\)|[pe*])?")
_UNKNOWN_AGE = re.compile(r"(연령)?(미상|불명)|(age)?(unknown|unk|notstated|unspecified)(age)?")


@dataclass(frozen=True)
class Facets:
    """What a header or an item's name says about the numbers under it."""

    measure: str | None = None
    sex: str | None = None
    year: int | None = None
    age: Cell | None = None
    per: float | None = None  # the rates are per so many
    times: float | None = None  # the counts are in units of so many
    unknown: str | None = None  # text that was not understood

    def otherwise(self, other: "Facets") -> "Facets":
        """These facets, and the other's where these are silent."""
        silent = (field.name for field in fields(self) if getattr(self, field.name) is None)
        return replace(self, **{name: getattr(other, name) for name in silent})


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def plain(cell: Cell) -> str:
    return unicodedata.normalize("NFKC", text_of(cell)).casefold().strip()


def key_role(cell: Cell) -> str | None:
    """The kind of key column that a header names."""
    name = re.sub(r"[(\[](?!x\)).*?[)\]]|[\W_]", "", plain(cell))
    return next((role for role, names in _KEY_NAMES.items() if re.fullmatch(names, name)), None)


def year_of(cell: Cell) -> int | None:
    match = _YEAR.fullmatch(plain(cell))
    return int(match[1]) if match else None


def is_year_heading(cell: Cell) -> bool:
    return (year_of(cell) or 0) >= 1000


def is_unknown_age(cell: Cell) -> bool:
    return bool(_UNKNOWN_AGE.fullmatch(re.sub(r"[\W_]", "", plain(cell))))


def is_all_ages(cell: Cell) -> bool:
    return is_total(re.sub(r"ages?|연령", "", plain(cell)))


def sex_of(cell: Cell) -> str | None:
    """The sex in a label such as ``F``, ``남자`` or ``Male_all``."""
    found = {parse_sex(word) for word in re.split(r"[\W_]+", plain(cell)) if word}
    return parse_sex(cell) or (None if None in found else _one_sex(found))


@lru_cache(maxsize=4096)
def facets_of(cell: Cell) -> Facets:
    """Read a name such as ``q(x)``, ``생존자(남자) (명)`` or ``deaths_female_1990``."""
    if is_year_heading(cell):
        return Facets(year=year_of(cell))
    if sex := sex_of(cell):
        return Facets(sex=sex)
    text, units = _without_units(plain(cell))
    words = re.findall(r"[^\W_]+", re.sub(r"both sexes", "total", _PLAIN_UNITS.sub(" ", text)))
    words = [part for word in words for part in re.split("(남자|여자|남성|여성)", word) if part]
    # "m(x)" is a rate and "T(x)" person-years, though "m" and "t" alone are sexes.
    words = re.sub(r"\b([a-z]+) x\b(?: n\b)?", r"\1x", " ".join(words)).split()
    years = [word for word in words if is_year_heading(word)]
    sex = _one_sex({parse_sex(word) for word in words})
    rest = (
        w for w in words if w not in years[:1] and not parse_sex(w) and not re.fullmatch(_FILLER, w)
    )
    name = "".join(rest)
    measure = next((m for m, names in _MEASURE_NAMES.items() if re.fullmatch(names, name)), None)
    if measure == "lx" and text_of(cell).lstrip("n").startswith("L"):
        measure = "Lx"
    if measure == "deaths" and units.per:
        measure = "mx"
    unknown = None if measure or name in ("", "value", "values", "값", "데이터") else text_of(cell)
    year = year_of(years[0]) if years else None
    return Facets(measure, sex, year, unknown=unknown).otherwise(units)


def title_facets(title: str) -> Facets:
    """What a title or a file's name says, where it can be read in only one way."""
    text, units = _without_units(plain(title))
    text = re.sub(r"[\W_]+", " ", text)
    measures = [measure for measure, words in _TITLE_WORDS.items() if re.search(words, text)]
    if measures == ["deaths"] and units.per:
        measures = ["mx"]
    sexes = {
        sex
        for sex, words in {
            "female": r"\b(females?|women|fltper)\b|여자|여성",
            "male": r"\b(males?|men|mltper)\b|남자|남성",
            "total": r"\b(both sexes|bltper)\b|life tables period \w+ total",
        }.items()
        if re.search(words, text)
    }
    only = [found.pop() if len(found) == 1 else None for found in (set(measures), sexes)]
    return Facets(only[0], only[1]).otherwise(units)


def _one_sex(found: set[str | None]) -> str | None:
    named = found - {None, "total"}
    return (
        (named.pop() if len(named) == 1 else None)
        if named
        else ("total" if "total" in found else None)
    )


def _without_units(text: str) -> tuple[str, Facets]:
    if match := _PER.search(text):
        which = next(i for i, group in enumerate(match.groups()) if group)
        return _PER.sub(" ", text), Facets(per=_NUMBER_WORDS[which % len(_NUMBER_WORDS)][0])
    if match := _TIMES.search(text):
        return _TIMES.sub(" ", text), Facets(times=1e6 if match[1] else 1e3)
    return text, Facets(per=1e3 if "‰" in text else 1e2 if "%" in text else None)
