"""One self-contained HTML page for a forecast."""

from base64 import b64encode
from collections.abc import Iterable, Iterator
from html import escape
from pathlib import Path

from skmort import __version__
from skmort.cli._pictures import Picture
from skmort.cli._sections import Section
from skmort.readers._write import replacing

_HEAD = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>Mortality forecast</title>
<style>
body { max-width: 56rem; margin: 2rem auto; padding: 0 1rem; color: #222; background: #fff;
  font: 16px/1.5 system-ui, "Malgun Gothic", "Apple SD Gothic Neo", NanumGothic, sans-serif; }
h2 { font-size: 1.2rem; margin-top: 2rem; border-bottom: 1px solid #ccc; }
dl { display: grid; grid-template-columns: max-content 1fr; gap: .1rem 1.5rem; }
dt, figcaption, footer { color: #555; }
dd { margin: 0; overflow-wrap: anywhere; }
table { display: block; overflow-x: auto; border-collapse: collapse; }
th, td { padding: .15rem .8rem; text-align: right; font-variant-numeric: tabular-nums; }
tbody tr:nth-child(odd) { background: #f3f3f3; }
figure { margin: 1.5rem 0; break-inside: avoid; }
img { width: 100%; }
#warnings { background: #fff6e0; border-left: 4px solid #e69f00; padding: .5rem 2rem; }
</style>
</head>
<body>
<h1>Mortality forecast</h1>"""


def write_report(
    path: Path, sections: list[Section], pictures: list[Picture], warned: list[str]
) -> None:
    lines = [_HEAD]
    if warned:
        lines += ["<h2>Warnings</h2>", f'<ul id="warnings">{_each("li", warned)}</ul>']
    for section in sections:
        lines += _section(section)
    lines += ["<h2>Pictures</h2>", *map(_figure, pictures)]
    lines.append(f"<footer>Made by skmort {__version__}.</footer>\n</body>\n</html>\n")
    with replacing(path) as scratch:
        scratch.write_text("\n".join(lines), encoding="utf-8", errors="replace")


def _each(tag: str, texts: Iterable[str]) -> str:
    return "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts)


def _section(section: Section) -> Iterator[str]:
    yield _each("h2", [section.title])
    if section.facts:
        pairs = (_each("dt", [name]) + _each("dd", [text]) for name, text in section.facts.items())
        yield f"<dl>{''.join(pairs)}</dl>"
    if rows := section.rows():
        yield f"<table><thead><tr>{_each('th', rows[0])}</tr></thead><tbody>"
        yield from (f"<tr>{_each('td', row)}</tr>" for row in rows[1:])
        yield "</tbody></table>"
    if section.remarks:
        yield _each("p", [" ".join(section.remarks)])


def _figure(picture: Picture) -> str:
    source = f"data:image/svg+xml;base64,{b64encode(picture.svg).decode()}"
    image = f'<img src="{source}" alt="{escape(picture.caption)}">'
    return f"<figure>{image}{_each('figcaption', [picture.caption])}</figure>"
