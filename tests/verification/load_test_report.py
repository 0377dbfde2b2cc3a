"""The table and the figure of docs/verification.md that compare each route with load tests."""

import numpy as np

from tests.docs.generated import ROOT, markdown_table, write_block
from tests.verification.load_tests import TITLES, comparison, correlations, scatter

SIDE, LEFT, TOP, GAP = 170, 70, 40, 70
ROWS = (
    ("Davisson's load (kN)", "measured", "predicted", (30, 300, 3000, 30_000)),
    ("settlement (mm)", "measured_settlement", "predicted_settlement", (0.3, 3, 30, 300)),
)


def write(folder):
    table, rows = comparison(folder), []
    for route, title in TITLES.items():
        own = table[table["route"] == route]
        load, factor, settlement = (scatter(own[name]) for name in ("ratio", "factor", "settlement_ratio"))
        figures = [f"{each:.2f}" for each in (load.median, load.mean, load.cov, factor.mean, factor.cov)]
        rows.append(
            [
                title,
                load.count,
                *figures,
                f"{settlement.median:.2f}",
                f"{settlement.cov:.2f}",
                load.count - settlement.count,
            ]
        )
    headings = ["Route", "Piles", "Load: median", "mean", "c.o.v.", "Factor: mean", "c.o.v."]
    headings += ["Settlement: median", "c.o.v.", "Overloaded"]
    pairs = correlations(table).to_numpy()[np.triu_indices(len(TITLES), 1)]
    alike = f"On the same piles, the factors of two routes correlate at {pairs.min():.2f} to {pairs.max():.2f}."
    write_block("verification.md", "load tests", f"{markdown_table(headings, rows)}\n\n{alike}")
    (ROOT / "docs" / "pictures" / "load-tests.svg").write_text(figure(table))


def figure(table):
    width, height = LEFT + len(TITLES) * (SIDE + 40), TOP + len(ROWS) * (SIDE + GAP)
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}" '
        'font-family="sans-serif" font-size="12" text-anchor="middle">',
        "<title>Measured against predicted, for each route. The lines are at equality and at a factor of two.</title>",
        f'<rect width="{width}" height="{height}" fill="#fff"/>',
    ]
    for row, (quantity, measured, predicted, ticks) in enumerate(ROWS):
        top = TOP + row * (SIDE + GAP)
        parts.append(f'<text transform="translate(18 {top + SIDE / 2}) rotate(-90)">Measured {quantity}</text>')
        for column, (route, title) in enumerate(TITLES.items()):
            own = table[table["route"] == route].dropna(subset=predicted)
            parts.append(f'<g transform="translate({LEFT + column * (SIDE + 40)} {top})">')
            parts += panel(own[predicted], own[measured], ticks, with_ordinates=column == 0)
            parts.append(f'<text x="{SIDE / 2}" y="{SIDE + 34}">Predicted {quantity}</text>')
            parts.append(f'<text x="{SIDE / 2}" y="-12" font-size="14">{title}</text></g>' if row == 0 else "</g>")
    return "\n".join([*parts, "</svg>\n"])


def panel(predicted, measured, ticks, with_ordinates):
    def place(value):
        return round(SIDE * float(np.log(value / ticks[0]) / np.log(ticks[-1] / ticks[0])), 1)

    twice = place(2 * ticks[0])
    yield f'<rect width="{SIDE}" height="{SIDE}" fill="none" stroke="#999"/>'
    yield f'<path d="M0 {SIDE} {SIDE} 0" stroke="#555"/>'
    yield (
        f'<path d="M0 {SIDE - twice:g} {SIDE - twice:g} 0M{twice} {SIDE} {SIDE} {twice}" stroke="#999" '
        'stroke-dasharray="4 3"/>'
    )
    for tick in ticks:
        yield f'<text x="{place(tick)}" y="{SIDE + 15}">{tick:,g}</text>'
        if with_ordinates:
            yield f'<text x="-5" y="{SIDE + 4 - place(tick):g}" text-anchor="end">{tick:,g}</text>'
    for x, y in zip(predicted, measured, strict=True):
        yield f'<circle cx="{place(x)}" cy="{SIDE - place(y):g}" r="3.5" fill="#1f83c4" fill-opacity="0.8"/>'
