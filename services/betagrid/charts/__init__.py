"""Results as Plotly figures, for the page, the report and notebooks. docs/page.md describes these names."""

from betagrid.charts.catalogue import chart, chart_names
from betagrid.charts.comparing.alignment import compare
from betagrid.charts.controls import Chart
from betagrid.charts.face import Face, PointChart
from betagrid.charts.preview import drawing

__all__ = ["Chart", "Face", "PointChart", "chart", "chart_names", "compare", "drawing"]
