"""What the readers and the fits give back, beside known answers."""

import os
from pathlib import Path

import numpy as np

from betagrid import fit, read_data
from tests.calibration.synthetic import CASES
from tests.readers.samples import TZ_CURVES
from tests.verification.rows import EXACT, Row, amount, percent

KIP = 4.4482216152605
LOAD_TESTS = (
    (
        "olson_ltn93",
        "Olson's database",
        {"diameter": "14.695 in", "column_stiffness": "1147 kip/in"},
        437.0 * KIP,
        None,
    ),
    ("texas_am_bored", "Nejad and Jaksa", {"diameter": 1.0, "length": 10.7, "axial_stiffness": "16493 MN"}, 2952, 4277),
    ("paik_closed_pipe", "Paik et al.", {"diameter": 0.356, "length": 8.24, "axial_stiffness": "2876 MN"}, 1207, 1729),
)
TRIAXIAL_TESTS = (("TMD2", 462, 249.52, 33.74), ("TMD12", 479, 331.34, 38.29), ("TMD22", 404, 410.53, 42.10))


def parameters(kind, data, **options):
    return fit(kind, data, **options).parameters.set_index("name")


def papers_table():
    found = parameters("spt_rule", read_data(TZ_CURVES.encode()), diameter=0.1652)
    for name, printed in (("stiffness", 0.334), ("friction", 4.69)):
        value, _, unit = found.loc[f"{name}_coefficient"]
        remark = "The mean of two ratios, from the table's rounded values."
        claim = f"Fitted {name} coefficient of Table 1"
        yield Row(claim, "Roh, Park and Cho", printed, value, unit, percent(0.5), remark)


def known_parameters():
    for kind, (make, options, truth) in CASES.items():
        found = parameters(kind, make(np.random.default_rng(1)), **options)
        for name, known in truth.items():
            value, uncertainty, unit = found.loc[name]
            source, remark = "A made-up test with noise", "The tolerance is the fit's own stated uncertainty."
            yield Row(f"Fit {kind}: {name}", source, known, value, unit, amount(uncertainty), remark)


def public_files():
    """There are none unless BETAGRID_PUBLIC_DATA names their folder. The references are given to about four digits."""
    if not os.environ.get("BETAGRID_PUBLIC_DATA"):
        return
    folder, as_given = Path(os.environ["BETAGRID_PUBLIC_DATA"]), percent(0.05)
    for name, credit, options, davisson, chin in LOAD_TESTS:
        found, source = (
            parameters("load_test", folder / "load-test" / f"{name}.csv", **options)["value"],
            f"Data of {credit}",
        )
        yield Row(f"{name}: Davisson's load", source, davisson, found["davisson_load"], "kN", as_given)
        if chin:
            yield Row(
                f"{name}: Chin's load", source, chin, found["chin_load"], "kN", as_given, "From half the last load."
            )
    for name, count, deviator, angle in TRIAXIAL_TESTS:
        data, source = read_data(folder / "triaxial" / f"{name}.dat"), "Wichtmann's Karlsruhe fine sand"
        found = parameters("triaxial", data)["value"]
        yield Row(f"{name}: readings", source, count, len(data.table), "", EXACT)
        yield Row(f"{name}: peak deviator", source, deviator, found["peak_deviator"], "kPa", percent(0.02))
        yield Row(f"{name}: peak friction angle", source, angle, found["peak_friction_angle"], "degree", percent(0.02))
