"""Results as Plotly figures, for the page, the report and notebooks. docs/page.md describes these names."""

from betagrid.charts.catalogue import chart, chart_names
from betagrid.charts.comparison import compare
from betagrid.charts.drawings import drawing
from betagrid.charts.parts import Chart

__all__ = ["Chart", "chart", "chart_names", "compare", "drawing"]
