"""Units as headings spell them, in any letter case. Pint would take MPA for nothing and mn for a millinewton."""

import math
import re
import unicodedata
from functools import lru_cache

_POUND, _KILOGRAM = 0.0044482216152605, 0.00980665
"""Their weights, in kN."""


def _spellings(sizes: dict[str, float]) -> dict[str, float]:
    return {word: size for words, size in sizes.items() for word in words.split()}


_LENGTHS = _spellings(
    {
        "m metre metres meter meters mbgl mbgs mbsf m-mv": 1.0, "cm": 0.01, "mm millimetre millimeter": 0.001,
        "ft feet foot ftbgs '": 0.3048, 'in inch inches "': 0.0254,
    }
)  # fmt: skip
_FORCES = _spellings(
    {
        "kn": 1.0, "n": 0.001, "mn": 1000.0, "kip kips": 1000 * _POUND, "lb lbs lbf": _POUND, "kg kgf": _KILOGRAM,
        "t tf tonf tonne tonnes": 1000 * _KILOGRAM,
    }
)  # fmt: skip
_STRESSES = _spellings(
    {
        "kpa": 1.0, "pa": 0.001, "mpa": 1e3, "gpa": 1e6, "bar": 100.0, "psi": _POUND / 0.0254**2,
        "ksi": 1000 * _POUND / 0.0254**2, "psf": _POUND / 0.3048**2, "ksf": 1000 * _POUND / 0.3048**2,
        "tsf": 2000 * _POUND / 0.3048**2,
    }
)  # fmt: skip
_RATIOS = _spellings(
    {
        "% pct percent": 0.01, "- 1 fraction decimal ratio mm/mm m/m in/in": 1.0,
        "microstrain microstrains με ue μstrain ustrain μm/m um/m": 1e-6,
    }
)  # fmt: skip
_AREAS = {f"{name}2": _LENGTHS[name] ** 2 for name in ("m", "cm", "mm", "ft", "in")}
_STRESSES |= {f"{force}/{area}": _FORCES[force] / _AREAS[area] for force in _FORCES for area in _AREAS}
_GRADIENTS = {
    f"{stress}/{length}": _STRESSES[stress] / _LENGTHS[length]
    for stress in ("kpa", "mpa", "psi", "ksf")
    for length in ("m", "mm", "in")
} | {f"{force}/{length}3": _FORCES[force] / _LENGTHS[length] ** 3 for force in _FORCES for length in ("m", "cm", "mm")}

UNITS = {
    "m": _LENGTHS, "mm": _LENGTHS, "kN": _FORCES, "kPa": _STRESSES, "MPa": _STRESSES, "%": _RATIOS,
    "microstrain": _RATIOS, "kPa/mm": _GRADIENTS,
}  # fmt: skip
"""For each unit that Betagrid reports in, the sizes of the units of its kind."""
_TONS = ("ton", "tons", "톤")


def _plain(unit: str) -> str:
    text = unicodedata.normalize("NFKC", unit[:60]).casefold().strip().strip("[]()")
    # GEF files spell a unit out behind its sign: "MPa (megaPascal)".
    text = re.sub(r"\s*\(\D*$|[\s,]+(?:bgl|bgs|below .*)$", "", text, flags=re.DOTALL)
    return re.sub(r"[\s^*.]", "", re.sub(r"_per_|_|∕", "/", text)).replace("–", "-").replace("−", "-")


@lru_cache(maxsize=1024)
def factor(given: str, wanted: str) -> float | None:
    """What turns `given` into `wanted`, or None if it is not a unit of that kind."""
    size = UNITS[wanted].get(_plain(given))
    return None if size is None else size / UNITS[wanted][wanted.casefold()]


# Each factor's size in kN and m, with its powers of force, length and angle.
_FACTORS = (
    {name: (size, (0, 1, 0)) for name, size in _LENGTHS.items()}
    | {name: (size, (1, 0, 0)) for name, size in _FORCES.items()}
    | {name: (size, (1, -2, 0)) for name, size in _STRESSES.items() if "/" not in name}
    | {f"{force}{length}": (_FORCES[force] * _LENGTHS[length], (1, 1, 0))
       for force in ("n", "kn", "mn", "tf", "kgf", "kip") for length in ("m", "cm", "mm", "ft", "in")}
    | {"rad": (1.0, (0, 0, 1)), "deg": (math.pi / 180, (0, 0, 1)), "°": (math.pi / 180, (0, 0, 1))}
)  # fmt: skip


@lru_cache(maxsize=1024)
def measure(unit: str) -> tuple[float, tuple[int, ...]] | None:
    """A compound unit such as KN-m/rad or cm⁴: its size in kN and m, and its powers of force, length and angle."""
    text = re.sub(r"[\[\]()^]|\*\*", "", unicodedata.normalize("NFKC", unit[:60]).casefold())
    size, powers = 1.0, (0, 0, 0)
    for place, part in enumerate(text.split("/")):
        # A hyphen multiplies, as in kN-m. One before a digit is a negative power.
        for word in re.split(r"(?:[\s*·⋅.]|-(?!\d))+", part.strip().replace("−", "-")):
            match = re.fullmatch(r"(\D+?)(-?[1-4])?", word)
            if not match or match[1] not in _FACTORS:
                return None
            power = int(match[2] or 1) * (-1 if place else 1)
            own_size, (force, length, angle) = _FACTORS[match[1]]
            size *= own_size**power
            powers = (powers[0] + power * force, powers[1] + power * length, powers[2] + power * angle)
    return size, powers


def is_unit(text: str) -> bool:
    plain = _plain(text[:40])
    return plain in _TONS or any(plain in sizes for sizes in UNITS.values())


def why_not(given: str, wanted: str) -> str:
    if not given:
        return "has no unit"
    if _plain(given) in _TONS:
        return f"is in '{given}', which may be metric (tonf), short (2 kip) or long"
    return f"is in '{given[:30]}', which is not a known unit that converts to {wanted}"
