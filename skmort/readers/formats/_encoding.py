"""Telling a text's encoding. A code page is accepted only where the words bear it out."""

import codecs
import re
from collections.abc import Callable

from skmort.readers.vocabulary._headers import facets_of, key_role

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_CODE_PAGES = ("cp1250", "cp1251", "gbk", "cp932", "cp949", "cp1252")
_SAMPLE_WORDS = 2000
_FOREIGN_WORD = re.compile(rb"(?<![A-Za-z])[A-Za-z]{0,40}[\x80-\xff][A-Za-z\x80-\xff]{0,80}")
# Chinese decodes as Korean too, but seldom into the syllables that Korean mostly uses.
_USUAL_SYLLABLES = frozenset(
    "가각간갈감갑강개객거건검게격견결경계고곡골공과관광괴교구국군궁권귀규균그극근글금급기길김나"
    "낙난남납내년노녕녀논농뇌뇨누는능니다단달담당대더덕던데도독돈동두드득든들등라락란람랑래량러"
    "레력련렬렴령례로록론료룡류륙률르른를름릉리린림립마막만말망매맥머메면명모목몽무문물미민밀바"
    "박반발밤방배백번범법베변별병보복본봉부북분불브비빈사산살삼상새생서석선설섬성세소속손송수숙"
    "순술스습승시식신실심십아악안알암압애액야약양어언업없에여역연열염영예오옥온완왕외요용우운울"
    "원월위유육윤율은을음읍의이익인일임입있자작장재저적전절점정제조족존종좌주죽준중증지직진질집"
    "차착찰참창채책처천철청체초촌총최추축춘출충취측층치칠카코크타탁태택터토통퇴투트특파판팔패퍼"
    "편평폐포표품풍프피필하학한할함합항해행향허험혁현혈협형혜호혼홍화확환활황회횡효후휴흡흥희"
)
# Letters of Central European code pages come out of Windows-1252 in places where no Western word
# has them: č as è beside a vowel, ř as ø, ł as ³, ń as ñ before a consonant, and so on.
_NOT_WESTERN = re.compile(
    r"Ã[\xa1-\xbf]|[^\W\d_][£¥³¹¼¾¿ª¯Ÿ][^\W\d_]|(?<!\w)[£¥¼¯][a-zó]|[a-z][³¹¾¥]\w"
    r"|[a-z]º[a-z]|[^\x00-\x7f]{4}|[aeoáíý]è(?![dr]|te)|è[aeiouáíéýk]|(?<!\w)È(?![vz])[a-zá]"
    r"|ø[aeiáíé]|[aeiáíéý]ø|[ìù][^\W\d_]|[^o]ù|[eií]ò|ò[aeuá]|õ(?![eh])|ñ(?![aeiouáéíóú])"
    r"|ê[bdgk]|[a-z]þ|[ioa]æ(?!\w)|[šžŠŽ]\w*[èøìý]|[èøì]\w*[šžýíá]|^œ|œ[^ui]|Œ[^u]|ã[a-df-np-rt-z]"
)


def as_utf8(data: bytes, encoding: str | None) -> bytes:
    """The text in UTF-8, without a byte-order mark."""
    encoding = encoding or _declared(data)
    if not (data.isascii() and encoding in (None, "utf-8")):
        data = (_decoded(data, encoding) if encoding else _guessed(data)).encode(errors="replace")
    if b"\0" in data:
        raise ValueError("this is not a text file, nor in any other format that skmort reads.")
    return data.removeprefix(codecs.BOM_UTF8)


def _declared(data: bytes) -> str | None:
    start = data[:400]
    if marked := next((name for mark, name in _MARKS if start.startswith(mark)), None):
        return marked
    if start.count(0) > len(start) / 5:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return None


def _decoded(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except (UnicodeError, LookupError):
        raise ValueError(
            f"it is not text in {encoding}. Give encoding=, or save it as UTF-8."
        ) from None


def _attempt(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeError:
        return None


def _guessed(data: bytes) -> str:
    if (text := _attempt(data, "utf-8")) is not None:
        return text
    lines = (line for line in data.splitlines() if not line.isascii())
    words = list(dict.fromkeys(word for line in lines for word in _FOREIGN_WORD.findall(line)))
    sample = b" ".join(words[:_SAMPLE_WORDS])
    tests: dict[str, Callable[[str], bool]] = {
        "cp949": _is_korean,
        "cp932": _is_japanese,
        "cp1252": _is_western,
    }
    for encoding, is_plausible in tests.items():
        shown = sample.decode(encoding, errors="ignore")
        if is_plausible(shown) and (text := _attempt(data, encoding)) is not None:
            return text
    raise ValueError(f"its encoding is not clear. {_advice(data, sample)}")


def _has_known_word(text: str) -> bool:
    words = (word for word in re.findall(r"[^\W\d]{2,}", text) if not word.isascii())
    return any(key_role(word) or facets_of(word).measure or facets_of(word).sex for word in words)


def _is_korean(text: str) -> bool:
    letters = {letter for letter in text if letter.isalpha() and not letter.isascii()}
    usual = letters & _USUAL_SYLLABLES
    return len(usual) > 0.7 * len(letters) or bool(usual and _has_known_word(text))


def _is_japanese(text: str) -> bool:
    return bool(re.search("[一-鿿]", text)) and _has_known_word(text)


def _is_western(text: str) -> bool:
    words = [word for word in text.split() if len(word) > 1]
    return not any(_NOT_WESTERN.search(word) or _is_all_foreign(word) for word in words)


def _is_all_foreign(word: str) -> bool:
    return not re.search("[A-Za-z]", word) and any(map(str.isalpha, word))


def _advice(data: bytes, sample: bytes) -> str:
    """The code pages that it could be in, likeliest first, with what each makes of its words."""
    from charset_normalizer import from_bytes

    possible = [name for name in _OTHER_CODE_PAGES if _attempt(data, name) is not None]
    best = from_bytes(sample, cp_isolation=list(_OTHER_CODE_PAGES[:4])).best()
    possible.sort(key=lambda name: best is None or name != best.encoding)
    readings = (
        f"encoding={name!r} reads {sample.decode(name, errors='ignore')[:24]!r}"
        for name in possible
    )
    return f"Choose one: {'; '.join(readings)}." if possible else "Give encoding=."
