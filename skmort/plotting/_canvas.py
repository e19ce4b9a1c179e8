"""What all pictures share: axes, colours, and labels that stay plain text."""

import re
from collections.abc import Sequence
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.text import Text

# Okabe and Ito's palette, which colour-blind readers can tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = ("-", "--", ":", "-.")
GREY = "#555555"
RATE_LABEL = "Death rate per year (log scale)"
_KOREAN_FONTS = (
    "Malgun Gothic",
    "Apple SD Gothic Neo",
    "AppleGothic",
    "NanumGothic",
    "Noto Sans KR",
    "Noto Sans CJK KR",
    "Noto Sans CJK JP",
)


def require_matplotlib() -> None:
    try:
        import_module("matplotlib")
    except ImportError:
        raise ImportError(
            "Pictures need matplotlib, which skmort's plot extra has: pip install matplotlib"
        ) from None


def one_panel(ax: "Axes | None") -> "Axes":
    return panels(None if ax is None else [ax], 1)[0]


def panels(axes: "Sequence[Axes] | None", number: int) -> "Sequence[Axes]":
    """The caller's axes, or else a row of new ones."""
    require_matplotlib()
    if axes is None:
        from matplotlib import pyplot

        size = (4.5 + 2.5 * number, 4)
        axes = pyplot.subplots(1, number, figsize=size, layout="constrained", squeeze=False)[1][0]
    if len(axes) != number:
        raise ValueError(f"axes must hold {number} axes, not {len(axes)}.")
    return axes


def colour(position: int) -> str:
    return _COLOURS[position % len(_COLOURS)]


def dashes(position: int) -> str:
    return _DASHES[position % len(_DASHES)]


def line_style(position: int) -> dict[str, Any]:
    """Dashes take over when the colours run out."""
    return {"color": colour(position), "linestyle": dashes(position // len(_COLOURS))}


def label_axes(ax: "Axes", x: str, y: str) -> None:
    """Name the axes. Every x here is an age or a number of years, so its ticks are whole."""
    ax.set(xlabel=x, ylabel=y)
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(alpha=0.25)


def label_rate_axes(ax: "Axes") -> None:
    """Death rates by age on a log scale, with ticks such as 0.001."""
    ax.set_yscale("log")
    label_axes(ax, "Age", RATE_LABEL)
    low, high = ax.get_ylim()
    ax.yaxis.set_major_formatter("{x:g}")
    if high > 100 * low:
        ax.minorticks_off()
    else:
        ax.yaxis.get_major_locator().set_params(subs=(1, 2, 5))  # type: ignore[call-arg]
        ax.yaxis.set_minor_formatter("")


def add_title(ax: "Axes", title: str) -> None:
    _set_plain(ax.set_title(""), title)


def add_legend(ax: "Axes", entries: Sequence[tuple[Any, str]]) -> None:
    # The texts go in afterwards, as matplotlib hides a label that starts with an underscore.
    legend = ax.legend([handle for handle, _ in entries], ["-"] * len(entries), frameon=False)
    for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
        _set_plain(text, label)


def korean_fonts() -> list[str]:
    """The installed fonts that have Korean letters."""
    from matplotlib.font_manager import fontManager

    installed = set(fontManager.get_font_names())
    return [name for name in _KOREAN_FONTS if name in installed]


def _set_plain(text: "Text", label: str) -> None:
    """Show a user's label as it is: never as mathematics, and in a font that has Korean."""
    families = list(dict.fromkeys([*text.get_fontfamily(), *korean_fonts()]))
    text.set(parse_math=False, usetex=False, fontfamily=families)
    text.set_text(re.sub(r"[\x00-\x1f]", " ", label))
