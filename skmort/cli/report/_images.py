"""Charts as images. Each panel is an image of its own, so that a phone can stack them."""

import io
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from skmort._messages import warn
from skmort.cli.report._content import Chart
from skmort.cli.report._texts import Texts
from skmort.plotting._canvas import korean_fonts

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PANEL_INCHES = (4.6, 3.3)
_DOTS_PER_INCH = 150


class Drawn(NamedTuple):
    caption: str
    images: list[bytes]


def draw_charts(charts: Sequence[Chart], say: Texts, kind: str) -> list[Drawn]:
    """The charts that can be drawn, as ``svg`` or ``png``."""
    drawn = []
    for chart in charts:
        try:
            drawn.append(Drawn(chart.caption, _images(chart, say, kind)))
        except ValueError as error:
            warn(f"A chart is left out of the report. {error}")
    return drawn


def _images(chart: Chart, say: Texts, kind: str) -> list[bytes]:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    # In SVG letters stay text, so the browser finds a font for those that matplotlib lacks.
    can_translate = kind == "svg" or korean_fonts()
    style: Any = {
        "svg.fonttype": "none",
        "svg.hashsalt": "skmort",
        "font.family": ["sans-serif", *korean_fonts()],
        "legend.fontsize": 9,
        "axes.titlesize": 11,
    }
    with rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figures = [Figure(PANEL_INCHES) for _ in range(chart.n_panels)]
        axes = [figure.subplots() for figure in figures]
        chart.draw(**({"ax": axes[0]} if chart.n_panels == 1 else {"axes": axes}))
        if can_translate:
            for figure in figures:
                _translate(figure, say)
        return [_saved(figure, kind) for figure in figures]


def _translate(figure: "Figure", say: Texts) -> None:
    for ax in figure.axes:
        legend = ax.get_legend()
        entries = legend.get_texts() if legend else []
        for text in (ax.title, ax.xaxis.label, ax.yaxis.label, *ax.texts, *entries):
            text.set_text(say.translated(text.get_text()))


def _saved(figure: "Figure", kind: str) -> bytes:
    # Laid out once and then left alone, the figure is drawn once and not twice.
    figure.tight_layout(pad=0.4)
    figure.set_layout_engine(None)
    buffer = io.BytesIO()
    metadata = dict.fromkeys(("Date", "Creator")) if kind == "svg" else None
    figure.savefig(buffer, format=kind, dpi=_DOTS_PER_INCH, metadata=metadata)
    return buffer.getvalue()
