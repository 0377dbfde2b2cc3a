"""A result as one HTML file that opens offline."""

import json
from datetime import UTC, datetime
from html import escape
from pathlib import Path

import pandas as pd
import xarray as xr
from plotly.offline import get_plotlyjs

from betagrid.charts.catalogue import chart, chart_names
from betagrid.charts.inputs import input_rows
from betagrid.charts.markup import STYLE, cautions_html, table_html
from betagrid.charts.quantities import study_of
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
_POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"


def write_report(result: xr.Dataset, path: Path) -> None:
    result = result.assign(status=result["status"].compute())
    study, attributes, points = study_of(result), result.attrs, result["status"].size
    charts = {name: title for name, title in chart_names(result).items() if name != "custom"}
    sections = {
        "cautions": ("Cautions and assumptions", cautions_html(cautions(result), points, of="in the study") or "None.")
    }
    sections |= {f"chart-{name}": (title, _chart_html(result, name)) for name, title in charts.items()}
    inputs = table_html(pd.DataFrame(input_rows(result).items(), columns=["Key", "Value"]))
    source = f"<details><summary>The study file</summary><pre>{escape(write_document(study))}</pre></details>"
    sections |= {"inputs": ("Inputs", inputs + source), "provenance": ("Provenance", table_html(_provenance(result)))}
    unfinished = '<div class="bg-caution status"><b>This result is partial.</b> Some of its work is not in.</div>'
    facts = f"{attributes['model']} · {attributes['method']} · {points:,} point{'s' * (points > 1)}"
    body = [
        f'<h1 class="bg-typed">{escape(attributes["name"])}</h1>',
        f'<p class="bg-quiet">{escape(facts)}</p>',
        unfinished * (not attributes["complete"]),
        f'<p class="bg-typed">{escape(str(study.get("description") or ""))}</p>',
        f"<nav>{''.join(f'<a href=#{key}>{escape(title)}</a>' for key, (title, _) in sections.items())}</nav>",
        *(f'<section id="{key}"><h2>{escape(title)}</h2>{html}</section>' for key, (title, html) in sections.items()),
    ]
    path.write_text(
        f'<!doctype html><html lang="en"><head><meta charset="utf-8"><title>{escape(attributes["name"])}</title>'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<style>{STYLE}{_STYLE}</style><script>{get_plotlyjs()}</script></head><body>{''.join(body)}</body></html>",
        encoding="utf-8",
        errors="replace",
    )


def _chart_html(result: xr.Dataset, name: str) -> str:
    shown = chart(result, name)
    counted = cautions_html([each for each in shown.cautions if each.kind != "assumption"], shown.points)
    if any(each.kind == "assumption" for each in shown.cautions):
        counted += '<p class="bg-quiet">These numbers rest on the <a href="#cautions">assumptions above</a>.</p>'
    if shown.figure is None:
        return "".join(map(table_html, shown.tables.values())) + counted
    tables = "".join(
        f"<details{' open' * (len(table) <= 50 and name == next(iter(chart_names(result))))}>"
        f"<summary>{escape(title)}</summary>{table_html(table)}</details>"
        for title, table in shown.tables.items()
    )
    shown.figure.update_layout(font={"family": "system-ui, sans-serif", "color": "#23272e"})
    drawn = shown.figure.to_html(
        full_html=False,
        include_plotlyjs=False,
        div_id=f"figure-{name}",
        config={"displaylogo": False, "showSendToCloud": False},
    )
    return drawn + counted + tables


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
