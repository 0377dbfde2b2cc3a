"""What the readers and the fits give back, beside known answers."""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from betagrid import fit, read_data
from tests.calibration.synthetic import CASES
from tests.readers.samples import TZ_CURVES

Row = tuple[str, str, float, float, str, str]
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


def rows() -> Iterator[Row]:
    """The public files are among them only where BETAGRID_PUBLIC_DATA names their folder."""
    folder = os.environ.get("BETAGRID_PUBLIC_DATA")
    for claim, source, reference, ours, unit, remark in (
        *papers_table(),
        *known_parameters(),
        *(public_files(Path(folder)) if folder else ()),
    ):
        yield claim, source, float(reference), float(ours), unit, remark


def parameters(kind, data, **options):
    return fit(kind, data, **options).parameters.set_index("name")


def papers_table():
    found = parameters("spt_rule", read_data(TZ_CURVES.encode()), diameter=0.1652)
    for name, printed in (("stiffness", 0.334), ("friction", 4.69)):
        value, _, unit = found.loc[f"{name}_coefficient"]
        remark = "The mean of two ratios, from the table's rounded values."
        yield f"Fitted {name} coefficient of Table 1", "Roh, Park and Cho", printed, value, unit, remark


def known_parameters():
    for kind, (make, options, truth) in CASES.items():
        found = parameters(kind, make(np.random.default_rng(1)), **options)
        for name, known in truth.items():
            value, uncertainty, unit = found.loc[name]
            remark = f"{'Within' if abs(value - known) <= uncertainty else 'Outside'} the stated ± {uncertainty:.2g}."
            yield f"Fit {kind}: {name}", "A made-up test with noise", known, value, unit, remark


def public_files(folder):
    for name, source, options, davisson, chin in LOAD_TESTS:
        found = parameters("load_test", folder / "load-test" / f"{name}.csv", **options)["value"]
        yield f"{name}: Davisson's load", f"Data of {source}", davisson, found["davisson_load"], "kN", ""
        if chin:
            yield (
                f"{name}: Chin's load",
                f"Data of {source}",
                chin,
                found["chin_load"],
                "kN",
                "From half the last load.",
            )
    for name, count, deviator, angle in TRIAXIAL_TESTS:
        data, source = read_data(folder / "triaxial" / f"{name}.dat"), "Wichtmann's Karlsruhe fine sand"
        found = parameters("triaxial", data)["value"]
        yield f"{name}: readings", source, count, len(data.table), "", ""
        yield f"{name}: peak deviator", source, deviator, found["peak_deviator"], "kPa", ""
        yield f"{name}: peak friction angle", source, angle, found["peak_friction_angle"], "degree", ""
