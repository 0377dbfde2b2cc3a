"""Names, units and numbers as a reader should see them."""

import html
import math
import re
from functools import cache
from typing import Any

import numpy as np
import xarray as xr

_NAMES = {
    "beta": "reliability index β",
    "pf": "probability of failure pf",
    "spt_n": "SPT N",
    "k0": "K₀",
    "e_max": "void ratio e_max",
    "e_min": "void ratio e_min",
    "c_g": "modulus number C_g",
    "n_g": "stress exponent n_g",
    "e_g": "constant e_g",
    "bolton_q": "Bolton's Q",
    "bolton_r": "Bolton's R",
    **{f"{letter}_{part}": f"{part} of {letter}" for letter in "fg" for part in ("intercept", "slope")},
    "study:": "study",
    "correlation": "correlation case",
    "initial_shear_modulus": "initial shear modulus G₀",
    "initial_youngs_modulus": "initial Young's modulus E₀",
    "degradation_f": "degradation f",
    "degradation_g": "degradation g",
    "modulus_ratio": "modulus ratio G/G₀",
    "density_index": "relative density as used",
    "davisson_load": "Davisson's load",
    "curve_load": "load",
    "curve_settlement": "settlement",
    "tz_slip": "slip z",
    "tz_friction": "friction t",
    "tz_curve": "t–z curve",
    "girder_node_x": "distance from the left end",
    "girder_station_x": "distance from the left end",
    "cable_deck_x": "deck anchor, from the left end",
    "tower_node_height": "height above the deck",
    "tower_station_height": "height above the deck",
    "sobol_first": "first-order Sobol index",
    "sobol_total": "total Sobol index",
    "shapley": "Shapley effect",
    "morris_mu_star": "Morris μ*",
    "morris_sigma": "Morris σ",
}
_POWERS = {"2": "²", "3": "³", "4": "⁴"}


def words(name: Any) -> str:
    return _NAMES.get(name, re.sub(r"[_.]", " ", re.sub(r"(?<=_)beta$", "β", str(name))))


def capital(text: str) -> str:
    return text[:1].upper() + text[1:] if text[:1].isascii() else text


@cache
def unit_text(unit: str) -> str:
    """Empty for a plain number, and for the study's own variables, whose unit is not known."""
    if unit in ("", "1", "as written"):
        return ""
    return re.sub(r"(?:\^|\*\*)([234])", lambda power: _POWERS[power[1]], unit).replace("*", "·").replace("degree", "°")


def heading(array: xr.DataArray) -> str:
    """The name and the unit, for an axis or a column."""
    unit = unit_text(array.attrs.get("units", ""))
    return capital(array.attrs.get("shown_as") or words(array.name)) + (f" ({unit})" if unit else "")


def label_text(label: Any) -> str:
    """A coordinate as it stands in a URL."""
    return f"{label:.12g}" if isinstance(label, float | np.floating) else str(label)


def label_with_unit(coordinate: xr.DataArray, label: Any) -> str:
    if isinstance(label, str):
        return label
    return f"{label:.6g} {unit_text(coordinate.attrs.get('units', ''))}".strip()


def labels_with_unit(coordinate: xr.DataArray) -> list[str]:
    return [label_with_unit(coordinate, label) for label in coordinate.values.tolist()]


def number_text(value: float) -> str:
    if math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    return (
        f"{value:,.0f}" if 999.95 <= abs(value) < 1e10 else f"{value:.2e}" if 0 < abs(value) < 1e-3 else f"{value:.4g}"
    )


def literal(text: Any) -> str:
    """Plotly reads tags, entities and %{...} in any text. This one it shows as it is."""
    return html.escape(str(text), quote=False).replace("%{", "&#37;{").replace("$", "&#36;")
