"""A report as one page that needs no other file."""

from base64 import b64encode
from collections.abc import Iterable, Iterator, Mapping
from html import escape
from importlib.resources import files
from pathlib import Path

from pandas.api.types import is_numeric_dtype

from skmort.cli.report._content import Report, Section
from skmort.cli.report._images import Drawn

_PAGE = """<!DOCTYPE html>
<html lang="{language}">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{title}</title>
<style>
{style}</style>
</head>
<body>
{body}
</body>
</html>
"""


def write_page(
    report: Report,
    figures: list[list[Drawn]],
    notes: Mapping[str, list[str]],
    footer: str,
    path: Path,
) -> None:
    say = report.say
    body = [
        f"<header>{_each('h1', [report.title])}{_each('p', [report.subtitle])}</header>",
        f'<p id="finding">{escape(report.finding)}</p>',
    ]
    if report.alerts:
        heading = _each("h2", [say("implausible")])
        body.append(f'<aside class="bad">{heading}<ul>{_each("li", report.alerts)}</ul></aside>')
    for section, drawn in zip(report.sections, figures, strict=True):
        body += ["<section>", *_section(section, drawn), "</section>"]
    if notes:
        body += ['<section id="notes">', _each("h2", [say("notes")])]
        body += [f"{_each('h3', [name])}<ul>{_each('li', notes[name])}</ul>" for name in notes]
        body.append("</section>")
    body.append(_each("footer", [footer]))
    page = _PAGE.format(
        language=say.language,
        title=escape(report.title),
        style=files(__package__).joinpath("page.css").read_text(encoding="utf-8"),
        body="\n".join(body),
    )
    path.write_text(page, encoding="utf-8", errors="replace")


def _each(tag: str, texts: Iterable[str]) -> str:
    return "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts if text)


def _section(section: Section, drawn: list[Drawn]) -> Iterator[str]:
    yield _each("h2", [section.title])
    if section.paragraphs:
        yield f'<div class="{section.tone or "plain"}">{_each("p", section.paragraphs)}</div>'
    if drawn:
        yield f'<div class="charts">{"".join(map(_figure, drawn))}</div>'
    if section.facts:
        pairs = (
            f"<dt>{escape(name)}</dt><dd>{escape(text)}</dd>"
            for name, text in section.facts.items()
        )
        yield f"<dl>{''.join(pairs)}</dl>"
    if section.frame is not None:
        is_number = [is_numeric_dtype(dtype) for dtype in section.frame.dtypes]
        header, *rows = section.rows()
        yield f'<div class="table"><table><thead>{_row("th", header, is_number)}</thead><tbody>'
        yield from (_row("td", row, is_number) for row in rows)
        yield "</tbody></table></div>"
    if section.remarks:
        yield f'<p class="remark">{escape(" ".join(section.remarks))}</p>'


def _row(tag: str, texts: list[str], is_number: list[bool]) -> str:
    starts = [f'<{tag} class="number">' if each else f"<{tag}>" for each in is_number]
    cells = (f"{start}{escape(text)}</{tag}>" for start, text in zip(starts, texts, strict=True))
    return f"<tr>{''.join(cells)}</tr>"


def _figure(chart: Drawn) -> str:
    images = "".join(
        f'<img src="data:image/svg+xml;base64,{b64encode(svg).decode()}" '
        f'alt="{escape(chart.caption)}">'
        for svg in chart.images
    )
    kind = "panels" if len(chart.images) > 1 else "panel"
    return f'<figure class="{kind}">{images}{_each("figcaption", [chart.caption])}</figure>'
