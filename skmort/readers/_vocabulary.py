"""The usual names for things, in English and Korean."""

import re
import unicodedata
from dataclasses import dataclass, fields, replace
from functools import lru_cache

from skmort.readers._units import split_header
from skmort.tables._columns import MAX_YEAR
from skmort.tables._labels import is_total, parse_sex

Cell = str | float

MEASURES = ("deaths", "exposure", "mx", "qx", "lx", "ex")
KEYS = ("year", "age", "width", "sex", "item", "unit", "label", "ignore")
UNUSED = "unused"
DASHES = ("-", "\u2013", "\u2014")
_NOT_AVAILABLE = ("na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "<na>")
MISSING = {"", ".", "..", "...", ":", *DASHES, *_NOT_AVAILABLE}

_KEY_NAMES = {
    "year": r"(calendar|by)?(years?|yr)|period|time(period)?|"
    r"시점|연도별?|년도별?|연|년|기간|기준연도",
    "age": r"(by|exact|attained)?ages?(groups?|grp|class|interval|band|start|x|(in)?years)?|x|"
    r"연령(계급|대|구간|그룹)?별?|각세별?|나이",
    "width": r"width|agewidth|agegrpspan|n|openinterval",
    "sex": r"(by)?(sex|gender)|성별?",
    "item": r"items?|title|measure|variable|indicator|항목",
    "unit": r"units?|단위",
    "ignore": r"remarks?|comments?|(foot)?notes?|(obs)?flags?|비고|주석",
}
_FILLER = (
    r"numbers?|no|of|the|central|age|specific|at|mid|year|projected|estimated|resident|count|size"
)
# "dx", "Ex" and "Lx" mean different things in different files, and are settled by their company.
_MEASURE_NAMES = {
    UNUSED: r"n?ax|tx",
    "person-years": r"stationarypopulation|personyearslived.*|정지인구|총생존[년연]수",
    "qx": r"n?qx?n?|(death|mortality)probabilit(y|ies)|probabilit(y|ies)(dying|death)|사망확률",
    "mx": r"n?mxn?|(death|mortality)?rates?|mortality|(중앙)?사망[률율]",
    "lx": r"lx|survivors?|surviving|survivals?|생존자수?",
    "ex": r"lifeexpectancy|expectationlife|기대여명|기대수명",
    "Ex": r"ex",
    "dx": r"n?dxn?",
    "deaths": r"deaths?|dxt|dying|사망(자수?|건수)?",
    "exposure": r"exposures?(torisk)?|ext|personyears|pop(ulation)?|"
    r"(추계|연앙|주민등록|총)*인구수?",
}
_PLAIN_UNIT = r"(?:단위|units?)?\s*:?\s*(?:명|년|세|건|persons?|people|years?|number|nr|cases?)?"
_BRACKETED_UNIT = re.compile(rf"[(\[]\s*{_PLAIN_UNIT}\s*[)\]]")
_YEAR = re.compile(r"[xy]?(\d{1,4}|[12][, ]\d{3})(?:[.,]0{0,2})?\s*년?\s*(?:\(?[pe]\)|[pe*])?")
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


@lru_cache(maxsize=4096)
def key_role(cell: Cell) -> str | None:
    """The kind of key column that a header names."""
    name = re.sub(r"[(\[](?!x\)).*?[)\]]|[\W_]", "", plain(cell))
    return next((role for role, names in _KEY_NAMES.items() if re.fullmatch(names, name)), None)


def year_of(cell: Cell) -> int | None:
    match = _YEAR.fullmatch(plain(cell))
    return int(re.sub("[, ]", "", match[1])) if match else None


def is_year_heading(cell: Cell) -> bool:
    return 1000 <= (year_of(cell) or 0) <= MAX_YEAR


def is_unknown_age(cell: Cell) -> bool:
    return bool(_UNKNOWN_AGE.fullmatch(re.sub(r"[\W_]", "", plain(cell))))


def is_all_ages(cell: Cell) -> bool:
    return is_total(re.sub(r"ages?|연령", "", plain(cell)))


def is_plain_unit(cell: Cell) -> bool:
    """Whether a unit, such as persons, leaves the numbers as they are."""
    return bool(re.fullmatch(_PLAIN_UNIT, plain(cell)))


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
    text, unit = split_header(plain(cell))
    words = re.findall(r"[^\W_]+", re.sub(r"both sexes", "total", _BRACKETED_UNIT.sub(" ", text)))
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
    is_understood = measure or name in ("", "value", "values", "obsvalue", "값", "데이터")
    is_comparison = sex is None and any(map(parse_sex, words))  # such as "male/female"
    unknown = text_of(cell) if is_comparison or not is_understood else None
    year = year_of(years[0]) if years else None
    return Facets(measure, sex, year, per=unit.per, times=unit.times, unknown=unknown)


def _one_sex(found: set[str | None]) -> str | None:
    named = found - {None, "total"} or found - {None}
    return named.pop() if len(named) == 1 else None
