"""The library's messages in the command line's own words, so that their remedies can be typed."""

import ast
import re
from collections.abc import Iterable
from typing import Any

import click

from skmort.cli._choices import EXPANDERS, MODELS, TAILS

_READER_ARGUMENTS = "year|sex|measure|sheet|encoding|decimal|max_bytes|unit|absent"
_LIST_FLAGS = {"columns": "--column", "sex_codes": "--sex-code", "na_values": "--na-value"}
_ESTIMATOR_FLAGS = {
    name: f"{flag} {choice}"
    for flag, choices in (("--model", MODELS), ("--expand", EXPANDERS), ("--tail", TAILS))
    for choice, name in choices.items()
} | {"CalibratedForecaster": "--calibrate"}
_PYTHON_VALUE = r"""'[^']*'|"[^"]*"|\([^()]*\)|True|False|None|-?\d+(?:\.\d+)?(?:e-?\d+)?"""


def printable(text: str) -> str:
    """One line, without the control characters that a label could send to the terminal."""
    return re.sub(r"\s*[\x00-\x1f\x7f-\x9f]+\s*", " ", text).strip()


def offer_parameters(names: Iterable[str], prefix: str = "") -> None:
    """From now on, ``name=value`` in a message is written as ``--set PREFIXname=value``."""
    _offered().update({name: prefix + name for name in names})


def reworded(message: object) -> str:
    """A message of the library, with options in place of Python arguments."""
    lists, estimators = "|".join(_LIST_FLAGS), "|".join(_ESTIMATOR_FLAGS)
    rewordings: dict[str, Any] = {
        r"\bdayfirst=False\b": "--month-first",
        r"\bdayfirst=True\b": "--day-first",
        r"\bdeath_codes\b": "--death-code",
        r"(?<=the study as )end\b": "--end",
        r"^(birth|entry|exit|died|by)(?= names ')": r"--\1",
        rf"\b({lists})=([{{\[].*?'[}}\]])": _repeated_flag,
        rf"\b({lists})=(?!\w)": lambda match: _LIST_FLAGS[match[1]],
        rf"\b({_READER_ARGUMENTS})=(?=')": r"--\1 ",
        rf"\b({_READER_ARGUMENTS})=(?=[ ,.]|$)": r"--\1",
        r"(--)?\bmax_bytes\b": "--max-bytes",
        rf"(?<![\w.(])(?<!--set )(\w+)=({_PYTHON_VALUE})(?![\w)])": _setting,
        r" as a list\b": " once for each file",
        rf"\b([Uu]se|[Tt]ry|such as|or) ({estimators})(?:\(\))?(?![\w'(])": _estimator_flag,
        r"[Ff]it the years up to (\d+)": _earlier_years,
        r"(?<=[Ll]eave the total out)": " (--sex female,male)",
        r"(?<=leave that schedule out)": " (with --where or --years)",
        r"(?<=ool the oldest ages) into (\d+)\+ with abridge": _pooled_ages,
        r"(?<![\w-])abridge\b(?!\()": "--abridge",
        r"(?<=with |, or )pool_years\b": "--pool-years 3",
        r"skmort.diagnose lists the findings for (\d+) more": r"So are the forecasts of \1 more",
    }
    text = printable(str(message))
    for pattern, replacement in rewordings.items():
        text = re.sub(pattern, replacement, text)
    return text


def _options() -> dict[str, Any]:
    context = click.get_current_context(silent=True)
    return context.params if context else {}


def _offered() -> dict[str, str]:
    context = click.get_current_context(silent=True)
    return context.meta.setdefault(__name__, {}) if context else {}


def _repeated_flag(match: re.Match[str]) -> str:
    try:
        items = ast.literal_eval(match[2])
    except (ValueError, SyntaxError):
        return match[0]
    texts = [f"{key}={items[key]}" for key in items] if isinstance(items, dict) else items
    return " ".join(f"{_LIST_FLAGS[match[1]]} '{text}'" for text in texts)


def _estimator_flag(match: re.Match[str]) -> str:
    return f"{match[1]} {_ESTIMATOR_FLAGS[match[2]]}"


def _setting(match: re.Match[str]) -> str:
    value = re.sub(r"""['"() ]""", "", match[2])
    # Lee-Carter has an adjust too, but only an expander's can be smooth.
    is_expanders = match[0] == "adjust='smooth'" and _options().get("model")
    name = "expand.adjust" if is_expanders else _offered().get(match[1])
    return f"--set {name}={value}" if name else match[0]


def _earlier_years(match: re.Match[str]) -> str:
    first = min(_options().get("years") or [(0, 0)])[0]
    return f"{match[0]} (--years {first or ''}-{match[1]})"


def _pooled_ages(match: re.Match[str]) -> str:
    options, last = _options(), match[1]
    flag = f"--ages {options['ages'].first if options.get('ages') else 0}-{last}+"
    if options.get("expand"):
        flag = f"--set expand.max_age={last}"
    return f" ({flag}{', without --tail' if options.get('tail') else ''})"
