"""A series of triaxial tests: Bolton's Q and R, and lines for f and g, for each silt content (Lee, Kim and Lee)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from betagrid.calibration.options import declared
from betagrid.calibration.plots import Panel, Series
from betagrid.calibration.regression import line
from betagrid.calibration.result import Findings, FitDescription, Options, Procedure
from betagrid.calibration.specimens import SPECIMEN_OPTIONS, Specimen, groups_by_silt, read_specimens
from betagrid.calibration.triaxial import LAW_OPTIONS, NO_MODULUS, STRAIN_TITLES, analyse, law_note, sand_inputs
from betagrid.calibration.uncertainty import Uncertain
from betagrid.errors import InputError
from betagrid.models.sand import Sand, cone
from betagrid.models.sand.soils import REFERENCE_PRESSURE
from betagrid.models.sand.strength import BOLTON_LIMITS, TRIAXIAL
from betagrid.readers.data import DataFile

_BASES = {
    "relative_density": "Relative density (%)",
    "normalised_cone_resistance": "(q<sub>c</sub>/p<sub>A</sub>) / √(σ'<sub>v</sub>/p<sub>A</sub>) (–)",
}
_LEAST_SPAN = 0.02
"""Densities that differ by less than this share give no slope."""


def _fit(files: Sequence[DataFile], options: Options) -> Findings:
    found = Findings()
    specimens = read_specimens(files, options, found.notes)
    tests = _tests(specimens, options, found)
    if 0 < tests["silt_content"].count() < len(tests):
        raise InputError("silt_content", "some tests have one and some have none. Give it for all or for none.")
    groups = groups_by_silt(tests, tests["silt_content"])
    bolton, plotted, trends = list[Series](), dict[tuple[str, str], list[Series]](), []
    constants: list[dict[str, float]] = []
    for silt, group in groups:
        label, suffix = ("Tests", "") if len(groups) == 1 else (f"{silt:g} % silt", f"_silt_{silt:g}")
        constants.append(_bolton(group, label, suffix, found, bolton, is_the_studys=not constants))
        tests.loc[group.index, "normalised_cone_resistance"] = [
            _normalised_cone(specimens[row], tests["confining_stress"][row], constants[-1], options)
            for row in group.index
        ]
        for basis in _BASES:
            if row := _trend(tests.loc[group.index], basis, label, plotted):
                trends.append({"silt_content": silt, "basis": basis} | row)
                if basis != options["trend_basis"]:
                    continue
                for name in ("f_intercept", "f_slope", "g_intercept", "g_slope"):
                    per = "1/%" if basis == "relative_density" and name.endswith("slope") else ""
                    found.add(name + suffix, row[name], row[f"{name}_uncertainty"], per)
    if not found.parameters:
        raise InputError(
            "", "a series needs tests at two densities or more of one soil. Add some, or use the fit triaxial."
        )
    if bolton:
        found.panels.append(
            Panel("Relative density I<sub>D</sub> (–)", "I<sub>R</sub> + I<sub>D</sub> ln p' (–)", bolton)
        )
    found.panels += [
        Panel(_BASES[basis], f"{name} (–)", series, from_zero=False) for (basis, name), series in plotted.items()
    ]
    found.tables = {"tests": tests} | ({"trends": pd.DataFrame(trends)} if trends else {})
    found.quality["tests"] = len(tests)
    if "f" in tests:
        found.quality["least_r_squared"] = tests["r_squared"].min()
        found.notes.append(law_note(options))
    found.notes.append(
        f"q_c is not measured. It is from cavity expansion (a reconstruction) at σ'_v = σ'₃ and K₀ = {options['k0']:g}."
        if tests["normalised_cone_resistance"].notna().any()
        else "There are no lines against q_c, which needs Q, R, e_max, e_min, c_g and n_g, or a silt_content."
    )
    chosen = [row for row in trends if row["basis"] == options["trend_basis"]]
    first = groups[0][1].index[0]
    _study(specimens[first], tests.loc[first], constants[0], chosen, options, found)
    if len(groups) > 1:
        found.notes.append(
            f"A study holds one soil's constants. These are for {groups[0][0]:g} % silt: change them with it."
        )
    return found


def _tests(specimens: list[Specimen], options: Options, found: Findings) -> pd.DataFrame:
    rows, curves = [], []
    for specimen in specimens:
        if np.isnan(specimen.density) or "critical_friction_angle" not in specimen.given:
            reason = (
                "the density or φ_c is not known. Give relative_density, or e_max and e_min for the file's void ratio."
            )
            raise InputError(specimen.name, reason)
        result = analyse(specimen, options)
        state = {name: specimen.given.get(name, np.nan) for name in ("silt_content", "critical_friction_angle")}
        rows.append({"test": specimen.name, **state, "relative_density": 100 * specimen.density, **result.values})
        curves.append(
            result.stress_strain[0]._replace(style="solid", name=specimen.name if len(specimens) <= 5 else "Readings")
        )
        found.notes += [note if note is NO_MODULUS else f"{specimen.name}: {note}" for note in result.notes]
    found.panels.append(Panel(*STRAIN_TITLES, curves))
    return pd.DataFrame(rows).assign(normalised_cone_resistance=np.nan)


def _bolton(
    tests: pd.DataFrame, label: str, suffix: str, found: Findings, series: list[Series], is_the_studys: bool
) -> dict[str, float]:
    """With I_R = (φ_p − φ_c)/3, eq. 7 is the straight line I_R + I_D·ln(100·p'_p/p_A) = Q·I_D − R."""
    density = tests["relative_density"].to_numpy() / 100
    if np.ptp(density) < _LEAST_SPAN:
        found.notes.append(f"{label}: all are at one density, which gives neither Q and R nor lines for f and g.")
        return {}
    index = ((tests["peak_friction_angle"] - tests["critical_friction_angle"]) / TRIAXIAL).to_numpy()
    mean_stress = (tests["peak_confining_stress"] + tests["peak_deviator"] / 3).to_numpy()
    observed = index + density * np.log(100 * mean_stress / REFERENCE_PRESSURE)
    fitted = line(density, observed)
    (intercept, q), spread = fitted.values, fitted.uncertainties
    found.add(f"bolton_q{suffix}", q, spread[1])
    found.add(f"bolton_r{suffix}", -intercept, spread[0])
    found.quality[f"bolton_r_squared{suffix}"] = fitted.r_squared(observed)
    found.quality[f"bolton_rms_degree{suffix}"] = TRIAXIAL * np.sqrt(fitted.squares / len(density))
    ends = np.array([density.min(), density.max()])
    series += [Series(label, density, observed), Series(label, ends, intercept + q * ends, "solid")]
    for holds, note in (
        (len(density) == 2, "two tests fix each line exactly, and so give no uncertainty."),
        (
            q <= 0,
            "Q is not positive, so Bolton's relation does not describe these tests. The study leaves Q and R out.",
        ),
        (
            index.min() < BOLTON_LIMITS[0] or index.max() > BOLTON_LIMITS[1],
            "I_R is outside Bolton's 0 to 4 in some tests. The model holds it to that range unless dilatancy is free.",
        ),
    ):
        if holds:
            found.notes.append(f"{label}: {note}")
    if q > 0 and is_the_studys:
        uncertain = [Uncertain("bolton_r", spread[0]), Uncertain("bolton_q", spread[1])]
        # R is minus the intercept.
        found.uncertainty.add(uncertain, None if fitted.correlation is None else -fitted.correlation)
    return {"bolton_q": q, "bolton_r": -intercept} if q > 0 else {}


def _normalised_cone(specimen: Specimen, stress: float, constants: dict[str, float], options: Options) -> float:
    soil = specimen.soil(**constants)
    if not (constants and np.isfinite(np.array(soil.cleaner, float)).all()):
        return np.nan
    return float(
        cone.normalised_cone_resistance(cone.cone_resistance(soil, specimen.density, stress, options["k0"]), stress)
    )


def _trend(
    tests: pd.DataFrame, basis: str, label: str, plotted: dict[tuple[str, str], list[Series]]
) -> dict[str, float]:
    """Duncan and Chang's law has no g, which is then 1."""
    known = tests.reindex(columns=[basis, "f", "g"]).fillna({"g": 1.0}).dropna()
    x = known[basis].to_numpy()
    if len(x) < 2 or np.ptp(x) < _LEAST_SPAN * abs(x).max():
        return {}
    row, ends = {"fitted_from": max(x.min(), 0), "fitted_to": max(x.max(), 0)}, np.array([x.min(), x.max()])
    for name in "fg":
        fitted = line(x, known[name].to_numpy())
        for part, value, spread in zip(("intercept", "slope"), fitted.values, fitted.uncertainties, strict=True):
            row |= {f"{name}_{part}": value, f"{name}_{part}_uncertainty": spread}
        row[f"{name}_r_squared"] = fitted.r_squared(known[name].to_numpy())
        drawn = [
            Series(label, x, known[name]),
            Series(label, ends, fitted.values[0] + fitted.values[1] * ends, "solid"),
        ]
        plotted.setdefault((basis, name), []).extend(drawn)
    return row


def _study(
    specimen: Specimen,
    test: pd.Series,
    constants: dict[str, float],
    trends: list[dict],
    options: Options,
    found: Findings,
) -> None:
    whole = Specimen(specimen.name, specimen.readings, specimen.given | constants)
    inputs = sand_inputs(whole, test.to_dict(), options)
    if trends:
        columns = [column.name for column in declared(Sand, "trends").columns]
        inputs |= {"trend_basis": options["trend_basis"], "k0": options["k0"]}
        inputs["trends"] = [{name: row[name] for name in columns} for row in trends]
        if options["trend_basis"] == "relative_density":  # a line is surest in the middle of its tests
            inputs["relative_density"] = min((trends[0]["fitted_from"] + trends[0]["fitted_to"]) / 2, 100)
    else:
        found.notes.append(
            f"There are no lines against {options['trend_basis']}, so the study keeps the assumed trend."
        )
    found.study = {
        "model": "sand",
        "description": "Constants that are not given here are the paper's.",
        "inputs": inputs,
    }


TRIAXIAL_SERIES = Procedure(
    FitDescription(
        "Triaxial series: Bolton's Q and R, and lines for f and g",
        ("triaxial",),
        True,
        (
            declared(Sand, "critical_friction_angle", help="Critical-state angle φ_c", members="test"),
            *SPECIMEN_OPTIONS,
            *LAW_OPTIONS,
            declared(Sand, "trend_basis", help="Which lines go into the study"),
            declared(Sand, "k0", help="K₀ for q_c; 1 as in isotropic tests"),
        ),
        ("critical_friction_angle",),
    ),
    _fit,
)
