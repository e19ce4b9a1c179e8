"""The text of a cell, in the forms in which it is compared and shown."""

import html
import re
import unicodedata

Cell = str | float
Row = list[Cell]

INVISIBLE = " \t\r\n\xa0\u3000\u200b\ufeff\x1a"
# Stands in a workbook's cell, before the cell's address.
UNCALCULATED = "a formula with no stored value in "

_ENTITY = re.compile(r"&#?\w{1,8};")
_ACCENTS = re.compile("[\u0300-\u036f]")
_RAISED_DIGITS = re.compile("[¹²³⁰⁴-⁹]+⁾?$")
_FOOTNOTE_MARK = re.compile(
    r"(?<=[\w+)]) ?(?:[*†‡]+|[(\[](?:notes? ?)?(?:\d\d?|[a-e])[)\]])$|(?<=[\w+]) \d\)$"
)
_SPACES = str.maketrans({"\xa0": " ", "\u202f": " ", "\u2009": " ", "\u200b": None})


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def is_uncalculated(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.startswith(UNCALCULATED)


def verbatim(cell: Cell) -> str:
    """The text, without the apostrophe that keeps a spreadsheet from reading it as a formula."""
    return unicodedata.normalize("NFC", text_of(cell)).removeprefix("'")


def label_of(cell: Cell) -> str:
    """A label as a person reads it. After an apostrophe, it is taken letter for letter."""
    text = verbatim(cell)
    if text_of(cell).startswith("'"):
        return text
    return _ENTITY.sub(lambda match: html.unescape(match[0]), text).translate(_SPACES).strip()


def plain(cell: Cell) -> str:
    """Lower case, with the usual form of each character, and no raised footnote number."""
    text = text_of(cell)
    if text.isascii() and "&" not in text:
        return text.lower().strip()
    text = _RAISED_DIGITS.sub("", _ENTITY.sub(lambda match: html.unescape(match[0]), text))
    return unicodedata.normalize("NFKC", text).casefold().strip()


def without_accents(text: str) -> str:
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", _ACCENTS.sub("", unicodedata.normalize("NFD", text)))


def folded(cell: Cell) -> str:
    """The form that the vocabulary is matched with: plain, without accents or a footnote mark."""
    return _FOOTNOTE_MARK.sub("", without_accents(plain(cell)))


def words_of(cell: Cell) -> list[str]:
    return re.findall(r"[^\W_]+", folded(cell))


def squeezed(cell: Cell) -> str:
    """Only the letters and digits."""
    return "".join(words_of(cell))
