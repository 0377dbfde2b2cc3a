"""Tables and cautions as HTML, alike on the page and in the report. Every text is escaped here."""

from collections.abc import Sequence
from html import escape
from typing import Any

import pandas as pd

from betagrid.charts.labels import capital, number_text
from betagrid.formatting import counted
from betagrid.results.cautions import Caution

MOST_ROWS = 500
STYLE = """
.bg-table {max-height: 26rem; overflow: auto; margin: .2rem 0 .6rem}
.bg-table table {border-collapse: collapse; font-size: .875rem; font-variant-numeric: tabular-nums}
.bg-table th, .bg-table td {padding: .25rem .8rem; border-bottom: 1px solid #858b9440;
  text-align: left; vertical-align: top}
.bg-table th {position: sticky; top: 0; backdrop-filter: blur(30px); background: #858b9422; font-weight: 600}
.bg-table .number {text-align: right}
.bg-table td.number {white-space: nowrap}
.bg-table .failed {background: #d55e0018}
.bg-quiet {opacity: .75; font-size: .875rem; margin: .15rem 0}
.bg-typed {white-space: pre-wrap; overflow-wrap: anywhere}
.bg-caution {border-left: 4px solid #858b9480; background: #858b9412; padding: .3rem .7rem; margin: .25rem 0;
  font-size: .875rem; border-radius: 0 .3rem .3rem 0; overflow-wrap: anywhere}
.bg-caution.status {border-color: #d55e00; background: #d55e001c}
.bg-caution.flag {border-color: #e69f00; background: #e69f001a}
.bg-caution.note {border-color: #1f83c4; background: #1f83c418}
.bg-caution ul {margin: .1rem 0; padding-left: 1.1rem}
.bg-caution ul li {font-size: .875rem !important}
"""


def _cell(value: Any, exact: bool) -> str:
    if isinstance(value, str):
        return f'<td class="bg-typed">{escape(value)}</td>'
    if isinstance(value, (float, int)) and not isinstance(value, bool):
        return f'<td class="number">{f"{value:.8g}" if exact else number_text(value)}</td>'
    return _cell("" if pd.isna(value) is True else str(value), exact)


def table_html(table: pd.DataFrame) -> str:
    """Its `attrs` may say which slice it is of, and how many columns are coordinates, which are not rounded."""
    shown, coordinates = table.head(MOST_ROWS), table.attrs.get("coordinates", 0)
    head = "".join(
        f'<th class="{"number" if kind.kind in "fiu" else ""}">{escape(str(name))}</th>'
        for name, kind in shown.dtypes.items()
    )
    failed = shown["Status"] != "ok" if "Status" in shown else [False] * len(shown)
    rows = "".join(
        f'<tr class="{"failed" if bad else ""}">'
        + "".join(_cell(value, n < coordinates) for n, value in enumerate(row))
        + "</tr>"
        for row, bad in zip(shown.to_numpy(dtype=object).tolist(), failed, strict=True)
    )
    remarks = [capital(" · ".join(table.attrs.get("where", ())))]
    if len(table) > MOST_ROWS:
        remarks.append(f"The first {MOST_ROWS} of {len(table):,} rows. An export has them all.")
    above = "".join(f'<p class="bg-quiet">{escape(text)}</p>' for text in remarks if text)
    return f'{above}<div class="bg-table"><table><thead><tr>{head}</tr></thead><tbody>{rows}</tbody></table></div>'


def cautions_html(cautions: Sequence[Caution], points: int, *, of: str = "here") -> str:
    """Failed points, flags and notes one by one, then the assumptions as a list."""
    parts = []
    for caution in cautions:
        if caution.kind != "assumption":
            count = f" at {caution.points:,} of {counted(points, 'point')} {of}" if caution.points else ""
            if caution.limit_states:
                count += escape(f" ({', '.join(caution.limit_states)})")
            lead = f"<b>{escape(caution.name)}</b>{count}: " if caution.name else ""
            kind = "note" if caution.name == "pending" else caution.kind
            parts.append(f'<div class="bg-caution {kind}">{lead}{escape(caution.text)}</div>')
    if assumed := "".join(f"<li>{escape(each.text)}</li>" for each in cautions if each.kind == "assumption"):
        parts.append(f'<div class="bg-caution"><b>These numbers rest on assumptions</b><ul>{assumed}</ul></div>')
    return "".join(parts)
