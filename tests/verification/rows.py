"""A row of docs/verification.md: a claim, its reference, Betagrid's value, and how far apart the two may lie."""

from dataclasses import dataclass
from math import inf, isclose
from typing import NamedTuple


class Tolerance(NamedTuple):
    """The value may lie from `least` to `greatest` times the reference, and `amount` beyond either."""

    text: str
    least: float = 1.0
    greatest: float = 1.0
    amount: float = 0.0

    def allows(self, reference, value):
        lower, upper = sorted((self.least * reference, self.greatest * reference))
        return bool(lower - self.amount <= value <= upper + self.amount)


def percent(number):
    return Tolerance(f"{number:.2g} %", 1 - number / 100, 1 + number / 100)


def amount(number):
    return Tolerance(f"± {number:.2g}", amount=number)


def factor(number):
    return Tolerance(f"factor {number:g}", 1 / number, number)


EXACT = Tolerance("none")
AT_LEAST = Tolerance("at least", greatest=inf)
ROUNDING = percent(0.001)
"""For two ways to the same number."""


@dataclass(frozen=True)
class Row:
    claim: str
    source: str
    reference: float
    value: float
    unit: str
    tolerance: Tolerance
    remark: str = ""
    known: float | None = None
    """Where Betagrid is known to miss the reference, for the reason in the remark: its value, to three digits.

    That is no evidence for the value. It makes the row fail when the disagreement, and so perhaps its reason, changes.
    """

    @property
    def verdict(self):
        agrees = self.tolerance.allows(self.reference, self.value)
        if self.known is None:
            return "holds" if agrees else "FAILS"
        is_as_explained = self.remark and not agrees and isclose(self.value, self.known, rel_tol=0.005)
        return "differs" if is_as_explained else "FAILS"
