"""Counts, times, sizes and β in words, alike in a terminal and on the page."""

import math
from collections.abc import Sequence


def index_text(beta: float) -> str:
    """β has two decimals wherever it is shown."""
    if math.isnan(beta):
        return "–"
    return f"{beta:.2f}".replace("inf", "∞").replace("-", "−").replace("−0.00", "0.00")


def listed(items: Sequence[str], joint: str = "and") -> str:
    return f"{', '.join(items[:-1])} {joint} {items[-1]}" if len(items) > 1 else "".join(items)


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {plural or noun + 's'}"


def duration(seconds: float) -> str:
    for length, unit in ((86400, "day"), (3600, "hour"), (60, "minute")):
        if seconds >= 1.5 * length:
            return counted(round(seconds / length), unit)
    return counted(max(1, round(seconds)), "second")


def size(count: float) -> str:
    scale, unit = next((pair for pair in ((1e9, "GB"), (1e6, "MB")) if count >= pair[0]), (1e3, "kB"))
    return f"{max(count / scale, 1):,.{int(count < 10 * scale)}f} {unit}"
