"""Numbers with units, as people type them."""

import math
import re
from functools import cache, lru_cache
from typing import Any

from betagrid.errors import InputError

_QUANTITY = re.compile(r"\s*([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)\s*(.*?)\s*", re.DOTALL)
_FACTOR = r"(?:[A-Za-zµμ_]+|%|°)(?:(?:\^|\*\*)?-?[1-9])?"
_UNIT = re.compile(rf"(?:1/)?\(?{_FACTOR}\)?(?:(?:\s*[*/]\s*|\s+)\(?{_FACTOR}\)?){{0,6}}")
_GROUPED = re.compile(r"\s*([-+]?[1-9][0-9]{0,2}(?:,[0-9]{3})+)(?![0-9,])(\.[0-9]*)?")
_PLAIN_SIGNS = str.maketrans({"²": "2", "³": "3", "⁴": "4", "·": "*", "−": "-"})


@cache
def registry() -> Any:
    import pint

    units: Any = pint.UnitRegistry()
    units.define("tonf = 9.80665 * kN")
    return units


@lru_cache(maxsize=256)
def conversion_factor(given: str, wanted: str) -> float:
    """Raises ValueError, with a sentence that says why."""
    plain = given.translate(_PLAIN_SIGNS)
    try:
        # Only names and one-digit powers reach Pint, whose parser would work out any arithmetic.
        if len(plain) > 60 or not _UNIT.fullmatch(plain):
            raise ValueError
        one = registry().Quantity(1.0, registry().parse_units(re.sub(r"(?<=[A-Za-z])(-?[1-9])", r"**\1", plain)))
    except Exception:
        raise ValueError(f"'{given[:60]}' is not a known unit") from None
    target = registry().Quantity(1.0, wanted)
    # Root units tell an angle from a ratio, which Pint takes as the same dimension.
    if one.to_root_units().units != target.to_root_units().units:
        weight = " (the weight of a tonne is tonf)" if plain.split("/")[0] in ("t", "tonne", "ton") else ""
        raise ValueError(f"'{given}' does not convert to {wanted or 'a plain number'}{weight}")
    return float(one.to(wanted).magnitude)


def without_separators(text: str) -> str:
    """Drops the commas between thousands, as in 400,000. In 1,250 the comma may be a decimal sign, so it stays."""
    if (match := _GROUPED.match(text)) and (match[2] or match[1].count(",") > 1 or match[1].endswith(",000")):
        return match[1].replace(",", "") + text[match.end(1) :]
    return text


def number_in(unit: str | None, value: object, place: str) -> float:
    """A bare number is already in `unit`. With a `unit` of None nothing else is allowed."""
    expected = f"Give a number in {unit}, or with a unit of that kind." if unit else "Give a plain number."
    text = without_separators(value.replace("−", "-")) if isinstance(value, str) and len(value) < 200 else ""
    match = _QUANTITY.fullmatch(text)
    if _GROUPED.match(text):
        readings = f"{text.replace(',', '').strip()} or {text.replace(',', '.').strip()}"
        raise InputError(place, f"'{value}' has a comma, and could be {readings}. Write the one that you mean.")
    if match and match[2].startswith(","):
        raise InputError(place, f"'{value}' has a comma. Write a decimal point.")
    if match and match[2] and unit is None:
        raise InputError(place, f"'{value}' has a unit, but your own variables have none to convert to. {expected}")
    if not match and (isinstance(value, bool) or not isinstance(value, int | float)):
        raise InputError(place, f"{'nothing' if value is None else repr(value)[:60]} is not a number. {expected}")
    try:
        number = float(match[1] if match else value)  # type: ignore[arg-type]
        number *= conversion_factor(match[2], unit or "") if match and match[2] else 1
    except ValueError as error:
        raise InputError(place, f"{error}. {expected}") from None
    except OverflowError:
        number = math.inf
    if not abs(number) < 1e150:
        raise InputError(place, f"the number is too large, or not finite. {expected}")
    return number
