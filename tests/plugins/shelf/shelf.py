"""A plug-in with a face of its own, and a table of named rows. It uses the public API alone."""

import numpy as np

import betagrid as bg


class Shelf(bg.Model):
    """A cantilever under point loads. Each gives the moment P·(a − x) between the wall and its place a."""

    title = "Cantilever shelf"
    inputs = (
        bg.Number("resistance", "kN*m", 10.0, "Bending resistance", above=0, label="resistance M_R"),
        bg.Number("length", "m", 2.0, "From the wall", above=0, varies=False, label="reach L"),
        bg.Table(
            "loads",
            (
                bg.Text("name", "What the load is called"),
                bg.Number("force", "kN", 0.0, "Its size", label="force P"),
                bg.Number("place", "m", 1.0, "From the wall", at_least=0),
                bg.Choice("sense", ("down", "up"), "down", "Which way it acts"),
                bg.Text("remark", "Any text"),
            ),
            "Point loads",
            named_by="name",
        ),
        *(bg.Number(name, "m", 0.1, "Only drawn", varies=False) for name in ("depth", "width", "gap")),
    )
    outputs = (
        bg.Output("root_moment", "kN*m", "Moment at the wall", label="moment at the wall M₀"),
        bg.Output("moment", "kN*m", "Moment along the shelf", ("station",)),
        bg.Output("x", "m", "From the wall", ("station",), position=True),
    )
    limit_states = (bg.LimitState("bending", "kN*m", "Resistance less the moment at the wall"),)
    flags = (bg.Flag("long", "The shelf is over 3 m long"),)

    def axes(self, design):
        return {"station": 5}

    def evaluate(self, prepared, batch):
        x = np.linspace(0, batch.design["length"], 5)[:, None]
        moment = np.zeros((5, batch.size))
        for row in batch.design["loads"]:
            force, place = (batch[f"loads.{row['name']}.{column}"] for column in ("force", "place"))
            moment += (1 if row["sense"] == "down" else -1) * force * np.maximum(place - x, 0)
        return bg.Response(
            {"root_moment": moment[0], "moment": moment, "x": x},
            {"bending": batch["resistance"] - moment[0]},
            flags={"long": batch["length"] > 3},
        )

    def face(self):
        import plotly.graph_objects as go

        from betagrid import charts

        def diagram(point):
            return go.Figure(go.Scatter(x=point["x"], y=point["moment"], fill="tozeroy", name="bending moment"))

        def sketch(designs):
            design = designs[0]
            figure = go.Figure(go.Scatter(x=[0, design["length"]], y=[0, 0], mode="lines"), {"height": 220})
            for row in design["loads"]:
                figure.add_annotation(x=row["place"], y=0, text=f"load {row['name']}", ax=0)
            return figure

        return charts.Face(
            groups={"Shelf": ("length", "resistance", "depth"), "Loading": ("loads",), "Fixing": ("gap",)},
            charts={"diagram": charts.PointChart("Moment diagram", ("x", "moment"), diagram)},
            sketch=sketch,
        )
