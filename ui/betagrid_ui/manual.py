"""The manual, served beside the page so that it is there offline and is that of the installed version."""

import re
from functools import cache
from html import escape
from itertools import pairwise
from pathlib import Path

from markdown_it import MarkdownIt
from starlette.requests import Request
from starlette.responses import FileResponse, HTMLResponse, PlainTextResponse, Response

PATH = "/manual"
_STYLE = """
:root {color-scheme: light dark}
body {font: 16px/1.55 system-ui, sans-serif; max-width: 56rem; margin: 0 auto; padding: 1rem 1rem 4rem}
nav {display: flex; gap: 1.5rem}
h1, h2, h3 {line-height: 1.25; margin-top: 1.6em}
img {max-width: 100%}
code {font-size: .9em}
pre {background: #858b9420; padding: .75rem; overflow: auto; border-radius: .4rem}
table {display: block; overflow: auto; border-collapse: collapse; font-size: .92rem}
th, td {border-bottom: 1px solid #858b9460; padding: .3rem .6rem; text-align: left; vertical-align: top}
@media (max-width: 40rem) {td {min-width: 6rem} th, td {padding: .3rem}}
"""


def address(place: str) -> str:
    """Of a place that is written as in a link between two of its pages, such as `page.md#compare`."""
    return f"{PATH}/docs/{place}"


def has_page(name: str) -> bool:
    return f"docs/{name}" in _files()


@cache
def _files() -> dict[str, Path]:
    """A wheel has them in this package, and a checkout at its root."""
    packed = Path(__file__).with_name("manual_files")
    root = packed if packed.is_dir() else Path(__file__).parents[2]
    found = (root / "README.md", root / "CHANGELOG.md", root / "LICENSE", *(root / "docs").rglob("*"))
    return {path.relative_to(root).as_posix(): path for path in found if path.is_file()}


def page_html(markdown: str) -> str:
    """Each heading gets the anchor that code hosts give it, so that the manual's links serve in both places."""
    parser = MarkdownIt("commonmark").enable("table")
    tokens, title = parser.parse(markdown), ""
    for token, content in pairwise(tokens):
        if token.type == "heading_open":
            token.attrSet("id", re.sub(r"[^\w\- ]", "", content.content.lower()).replace(" ", "-"))
            title = title or content.content
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">'
        f"<title>{escape(title)}</title><style>{_STYLE}</style>"
        f'<nav><a href="{PATH}/README.md#the-manual">Contents</a><a href="/">Your studies</a></nav>'
        f"<main>{parser.renderer.render(tokens, parser.options, {})}</main></html>"
    )


def answer(request: Request) -> Response:
    path = _files().get(request.path_params["path"] or "README.md")
    if path is None:
        return PlainTextResponse(f"The manual has no such page. Its contents are at {PATH}/.", 404)
    return HTMLResponse(page_html(path.read_text(encoding="utf-8"))) if path.suffix == ".md" else FileResponse(path)
