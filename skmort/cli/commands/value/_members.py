"""Reading the file of members. A row that cannot be valued is named, and ends the run."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skmort._messages import listing, warn
from skmort._typing import Bools, Floats
from skmort.cli._data import read_records
from skmort.experience._dates import read_dates
from skmort.readers._plain import read_numbers
from skmort.readers.vocabulary._headers import key_role
from skmort.readers.vocabulary._keys import sex_of
from skmort.readers.vocabulary._numbers import is_missing
from skmort.readers.vocabulary._text import plain
from skmort.valuation._survival import OLDEST

_BIRTH = "dateofbirth|birth(date|day)?|dob|born|생년월일"
_PARTNER = "(partner|spouse|배우자)s?"
_HEADERS = {
    "sex": "sex|gender|성별",
    "age": "(current)?age|(만|현재)?(나이|연령)",
    "birth": _BIRTH,
    "amount": "(annual|yearly)?(amount|pension(amount)?|benefit)|(연간)?(연금액?|금액)",
    "start_age": "(start(ing)?|(normal)?retirement|pension)age|(연금|수급)?개시(나이|연령)",
    "partner_sex": f"{_PARTNER}(sex|gender|성별)",
    "partner_age": f"{_PARTNER}(age|나이|연령)",
    "partner_birth": f"{_PARTNER}({_BIRTH})",
    "partner_share": f"({_PARTNER})?share|{_PARTNER}(fraction|proportion|(지급)?비율|지급률)",
}
# A header with one of these words probably bears on the value.
_TELLING = re.compile("partner|spous|widow|surviv|revers|start|retire|defer|배우자|유족|개시")
# A unit in brackets is passed over, unless it says that the amount is not a year's.
_UNIT = re.compile(r"[(\[](?![^)\]]*(month|week|quarter|p\.?m\b|월)).*?[)\]]")
_DAYS_IN_A_YEAR = 365.25


@dataclass(frozen=True, eq=False)
class MemberFile:
    """The cells as text, indexed by row number, and the header of each column with a meaning."""

    name: str
    cells: pd.DataFrame
    headers: dict[str, str]
    decimal: str | None
    sex_codes: dict[str, str]

    @classmethod
    def read(cls, options: Mapping[str, Any], labels: tuple[str, ...]) -> "MemberFile":
        """``labels`` are the mortality's population columns, which members may have too."""
        path = options["members"]
        cells = read_records(path, options["member_sheet"], options)
        if cells.empty:
            raise ValueError(f"{path.name} has no members under its header.")
        headers = _headers(list(cells), options["member_column"], labels, path.name)
        return cls(path.name, cells, headers, options["decimal"], dict(options["sex_code"]))

    def refuse(self, bad: Bools, problem: str, meaning: str | None = None) -> None:
        """End the run if any row is bad. The rows are shown with their cell of ``meaning``."""
        if not bad.any():
            return
        rows = self.cells.index[bad]
        shown = list(map(str, rows[:6]))
        if meaning in self.headers:
            cells = self.cells[self.headers[meaning]][bad]
            shown = [f"{row} ({cell!r})" for row, cell in cells[:6].items()]
        count = f" ({len(rows):,} rows)" if len(rows) > 5 else ""
        label = "rows" if len(rows) > 1 else "row"
        raise ValueError(f"{self.name}, {label} {listing(shown, 5)}{count}: {problem}")

    def texts(self, meaning: str) -> pd.Series:
        """A column, with "" for whatever means missing. An absent column is all missing."""
        if meaning not in self.headers:
            return pd.Series("", self.cells.index, dtype=object)
        column = self.cells[self.headers[meaning]]
        return column.mask(column.isin([it for it in column.unique() if is_missing(it)]), "")

    def sexes(self, meaning: str) -> pd.Series:
        texts = self.texts(meaning)
        sexes = texts.map({it: sex_of(self.sex_codes.get(it, it)) or "" for it in texts.unique()})
        remedy = "write female or male, or say what codes mean, as in --sex-code 1=male."
        self.refuse(((texts != "") & (sexes == "")).to_numpy(), remedy, meaning)
        return sexes

    def numbers(self, meaning: str) -> Floats:
        if meaning not in self.headers:
            return np.full(len(self.cells), np.nan)
        header, cells, is_percent = self.headers[meaning], self.cells, np.False_
        if meaning == "partner_share":
            is_percent = cells[header].str.endswith("%").to_numpy(dtype=bool) | ("%" in header)
            cells = cells.assign(**{header: cells[header].str.rstrip("% ")})
        try:
            return read_numbers(cells, header, self.decimal) / np.where(is_percent, 100, 1)
        except ValueError as error:
            raise ValueError(f"{self.name}: {error}") from None

    def ages(self, prefix: str, date: pd.Timestamp, day_first: bool | None) -> Floats:
        """Ages nearest birthday on ``date``, from dates of birth or ages. NaN if neither."""
        age, birth = f"{prefix}age", f"{prefix}birth"
        ages = self.numbers(age)
        self.refuse((ages < 0) | (ages > OLDEST), f"an age lies from 0 to {OLDEST}.", age)
        if birth in self.headers:
            try:
                born = read_dates({birth: self.texts(birth)}, day_first)[birth]
            except ValueError as error:
                raise ValueError(f"{self.name}: {error}") from None
            exact = (date.to_datetime64() - born) / np.timedelta64(1, "D") / _DAYS_IN_A_YEAR
            remedy = f"on {date:%Y-%m-%d}. Correct it, or give the valuation date with --date."
            self.refuse((exact < 0) | (exact > OLDEST), f"not alive {remedy}", birth)
            self.refuse(np.abs(exact - ages) > 1.01, f"the age is another {remedy}", birth)
            ages = np.where(np.isnan(exact), ages, exact)
        return np.floor(ages + 0.5)

    def table(self) -> pd.DataFrame:
        """The file's columns, as numbers where that loses nothing."""
        frame = self.cells.replace("", None)
        for header, column in frame.items():
            distinct = column.dropna().unique()
            if all(re.fullmatch(r"0|-?[1-9]\d{0,14}", text) for text in distinct):
                frame[header] = pd.to_numeric(column).astype("Int64")
        for meaning in ("age", "amount", "start_age", "partner_age", "partner_share"):
            header = self.headers.get(meaning)
            if header and frame[header].dtype != "Int64":
                frame[header] = self.numbers(meaning) * (100 if "%" in header else 1)
        return frame


def _headers(
    found: list[str], given: tuple[str, ...], labels: tuple[str, ...], name: str
) -> dict[str, str]:
    meanings = {header: _meaning(header, labels) for header in found}
    allowed = list(dict.fromkeys([*_HEADERS, *labels, "ignore"]))
    for text in given:
        header, _, meaning = text.rpartition("=")
        if header not in found or meaning not in allowed:
            raise ValueError(
                f"--member-column {text} must pair one of the headers {listing(found, 20)} with "
                f"one of {', '.join(allowed)}."
            )
        meanings[header] = meaning
    headers: dict[str, str] = {}
    for header, meaning in meanings.items():
        if meaning in headers:
            raise ValueError(
                f"In {name}, both {headers[meaning]!r} and {header!r} could be the {meaning}. Give "
                "--member-column 'HEADER=ignore' for one."
            )
        if meaning not in ("", "ignore"):
            headers[meaning] = header
    for needed in (["age", "birth"], ["amount"]):
        if not headers.keys() & needed:
            raise ValueError(
                f"{name} has no column of {' or '.join(needed)}; its headers are "
                f"{listing(found, 20)}. Name one with --member-column 'HEADER={needed[0]}'."
            )
    if unused := [it for it in found if not meanings[it] and _TELLING.search(plain(it))]:
        warn(
            f"The columns {listing(unused)} of {name} are not used. Give each a meaning, such as "
            f"--member-column '{unused[0]}=start_age', or partner_age, partner_share or ignore."
        )
    return headers


def _meaning(header: str, labels: tuple[str, ...]) -> str:
    word = re.sub(r"[\W_]", "", _UNIT.sub("", plain(header)))
    patterns = {label: re.sub(r"[\W_]", "", plain(label)) for label in labels} | _HEADERS
    meaning = next((name for name, it in patterns.items() if re.fullmatch(it, word)), "")
    return meaning or ("sex" if key_role(header) == "sex" else "")
