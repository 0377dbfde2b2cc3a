"""A result as one HTML file that opens offline."""

import json
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd
import plotly.graph_objects as go
import xarray as xr
from plotly.offline import get_plotlyjs

from betagrid.charts.catalogue import chart, chart_names
from betagrid.charts.controls import Chart
from betagrid.charts.quantities import study_of
from betagrid.charts.reporting.input_table import input_rows
from betagrid.charts.reporting.markup import STYLE, cautions_html, table_html
from betagrid.charts.slicing import REDUCTIONS
from betagrid.formatting import counted
from betagrid.results.cautions import cautions
from betagrid.studies.document import write_document

_STYLE = """
body {font: 16px/1.5 system-ui, sans-serif; color: #23272e; background: white;
  max-width: 70rem; margin: 2rem auto; padding: 0 1.5rem}
h1 {line-height: 1.2; margin-bottom: .3rem}
h2 {margin: 2.2rem 0 .5rem; border-bottom: 1px solid #858b9460}
nav a {margin-right: 1rem; color: #1560a8; white-space: nowrap; display: inline-block}
summary {cursor: pointer; color: #1560a8}
pre {background: #858b9415; padding: 1rem; white-space: pre-wrap}
#inputs .bg-table {max-height: none}
@media print {nav {display: none} section {break-inside: avoid} .bg-table {max-height: none}}
"""
_MOST_SETTINGS = 4
_POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"


def write_report(result: xr.Dataset, path: Path) -> None:
    result = result.assign(status=result["status"].compute())
    study, attributes, points = study_of(result), result.attrs, result["status"].size
    sections = {"cautions": ("Cautions and assumptions", cautions_html(cautions(result), points, of="in the study"))}
    for number, (key, title, shown) in enumerate(_charts(result)):
        its_cautions = cautions_html([each for each in shown.cautions if each.kind != "assumption"], shown.points)
        if any(each.kind == "assumption" for each in shown.cautions):
            its_cautions += (
                '<p class="bg-quiet">These numbers rest on the <a href="#cautions">assumptions above</a>.</p>'
            )
        sections[f"chart-{key}"] = title, _chart_html(shown, key, its_cautions, open_tables=not number)
    inputs = table_html(
        pd.DataFrame([(key, str(row)) for key, row in input_rows(result).items()], columns=["Key", "Value"])
    )
    source = f"<details><summary>The study file</summary><pre>{escape(write_document(study))}</pre></details>"
    sections |= {"inputs": ("Inputs", inputs + source), "provenance": ("Provenance", table_html(_provenance(result)))}
    facts = f"{attributes['model']} · {attributes['method']} · {counted(points, 'point')}"
    unfinished = '<div class="bg-caution status"><b>This result is partial.</b> Some of its work is not in.</div>'
    body = [
        f'<p class="bg-quiet">{escape(facts)}</p>',
        "" if attributes["complete"] else unfinished,
        f'<p class="bg-typed">{escape(str(study.get("description") or ""))}</p>',
        f"<nav>{''.join(f'<a href=#{key}>{escape(title)}</a>' for key, (title, _) in sections.items())}</nav>",
        *(
            f'<section id="{k}"><h2>{escape(title)}</h2>{html or "None."}</section>'
            for k, (title, html) in sections.items()
        ),
    ]
    path.write_bytes(_document(attributes["name"], "".join(body)))


def view_report(title: str, results: Sequence[xr.Dataset], shown: Chart) -> bytes:
    """One chart or comparison as the user has set it up, with its tables and where it came from."""
    body = _chart_html(shown, "view", cautions_html(shown.cautions, shown.points), open_tables=True)
    for result in results:
        partial = "" if result.attrs["complete"] else " (partial)"
        body += f'<h2 class="bg-typed">{escape(result.attrs["name"])}{partial}</h2>{table_html(_provenance(result))}'
    return _document(title, body)


def _document(title: str, body: str) -> bytes:
    return (
        f'<!doctype html><html lang="en"><head><meta charset="utf-8"><title>{escape(title)}</title>'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<style>{STYLE}{_STYLE}</style><script>{get_plotlyjs()}</script></head>"
        f'<body><h1 class="bg-typed">{escape(title)}</h1>{body}</body></html>'
    ).encode(errors="replace")


def _charts(result: xr.Dataset) -> Iterator[tuple[str, str, Chart]]:
    """Each with a key and a title. A reader cannot turn the controls, so the first chart comes in several settings."""
    names = {name: title for name, title in chart_names(result).items() if name != "custom"}
    for number, (name, title) in enumerate(names.items()):
        yield name, title, (shown := chart(result, name))
        control = next(
            (each for each in shown.controls if each.key in ("variable", "at.limit_state", "at.output")), None
        )
        if number or control is None:
            continue
        others = [option for option in control.options if option not in (control.value, *REDUCTIONS)]
        for index, option in enumerate(others[:_MOST_SETTINGS]):
            choice: Any = {"at": {control.dimension: option}} if control.dimension else {"variable": option}
            yield f"{name}-{index}", f"{title}: {control.options[option]}", chart(result, name, **choice)


def _chart_html(shown: Chart, key: str, cautions: str, open_tables: bool) -> str:
    if shown.figure is None:
        return "".join(map(table_html, shown.tables.values())) + cautions
    tables = "".join(
        f"<details{' open' if open_tables else ''}><summary>{escape(title)}</summary>{table_html(table)}</details>"
        for title, table in shown.tables.items()
    )
    config = {"displaylogo": False, "showSendToCloud": False}
    figure = go.Figure(shown.figure).update_layout(font={"family": "system-ui, sans-serif", "color": "#23272e"})
    return (
        figure.to_html(full_html=False, include_plotlyjs=False, div_id=f"figure-{key}", config=config)
        + cautions
        + tables
    )


def _provenance(result: xr.Dataset) -> pd.DataFrame:
    attributes = result.attrs
    rows = {
        "Study": attributes["study_id"],
        "Seed": attributes["seed"],
        "Computed by Betagrid": ", ".join(json.loads(attributes["computed_by"])) or "not recorded",
        "Libraries": ", ".join(f"{name} {version}" for name, version in json.loads(attributes["versions"]).items()),
        "Result format": str(attributes["format_version"]),
        "Report written": f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
    }
    return pd.DataFrame(rows.items(), columns=["Item", "Value"])
