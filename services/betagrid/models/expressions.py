"""Users' formulas. They are parsed here into a list of array operations, and never reach Python's compiler."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from betagrid import limits
from betagrid.arrays import Array
from betagrid.errors import InputError, suggest

NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(
    rf"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>{NAME}(?:\.\w+\.{NAME})?)"
    r"|(?P<sign>\*\*|[<>=!]=|\S))"
)


def _unless_nan(function: Callable[..., Any]) -> Callable[..., Any]:
    """NumPy would compare an unknown value as false, or raise it to the power 0, and so lose that it is unknown."""
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, function(a, b))


def _power(base: Array, exponent: Array) -> Array:
    harmless = np.ndim(exponent) == 0 and abs(exponent) > 0
    return base**exponent if harmless else _unless_nan(np.power)(base, exponent)


_COMPARISONS = {
    sign: _unless_nan(function)
    for sign, function in zip(
        ("<", "<=", ">", ">=", "==", "!="),
        (np.less, np.less_equal, np.greater, np.greater_equal, np.equal, np.not_equal),
        strict=True,
    )
}
_FUNCTIONS: dict[str, tuple[Callable[..., Any], int | None]] = {
    **{name: (getattr(np, name), 1) for name in ("sqrt", "exp", "log", "log10", "sin", "cos", "tan", "abs")},
    "min": (lambda *terms: reduce(np.minimum, terms), None),
    "max": (lambda *terms: reduce(np.maximum, terms), None),
    "where": (lambda condition, a, b: np.where(np.isnan(condition), np.nan, np.where(condition, a, b)), 3),
}
_Step = float | str | tuple[Callable[..., Any], int]


@dataclass(frozen=True)
class Expression:
    text: str
    steps: tuple[_Step, ...]
    """In postfix order: a number, a name, or a function and how many values it takes."""

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(step for step in self.steps if isinstance(step, str)))

    @property
    def is_comparison(self) -> bool:
        return isinstance(self.steps[-1], tuple) and self.steps[-1][0] in _COMPARISONS.values()

    def evaluate(self, look_up: Callable[[str], Array]) -> Array:
        stack: list[Any] = []
        for step in self.steps:
            if isinstance(step, tuple):
                stack[-step[1] :] = [step[0](*stack[-step[1] :])]
            else:
                stack.append(look_up(step) if isinstance(step, str) else np.float64(step))
        return stack[0]


def parse_expression(text: str, place: str) -> Expression:
    if len(text) > limits.EXPRESSION_LENGTH:
        raise InputError(place, f"over {limits.EXPRESSION_LENGTH:,} characters long. Name its parts under outputs.")
    return Expression(text, _Parser(text, place).parse())


class _Parser:
    def __init__(self, text: str, place: str) -> None:
        self.tokens = list(_TOKEN.finditer(text.rstrip()))[::-1]
        self.place = place
        self.steps: list[_Step] = []
        self.depth = 0

    def parse(self) -> tuple[_Step, ...]:
        self.comparison()
        if self.tokens:
            raise self.unexpected("an operator")
        return tuple(self.steps)

    def take(self, *signs: str) -> str | None:
        return self.tokens.pop()["sign"] if self.tokens and self.tokens[-1]["sign"] in signs else None

    def unexpected(self, wanted: str) -> InputError:
        if not self.tokens:
            return InputError(self.place, f"the expression ends where {wanted} should follow. Complete it.")
        found = self.tokens[-1][0].strip()
        mend = "Write a power as **." if found == "^" else f"Put {wanted} there."
        return InputError(
            self.place, f"'{found}' at character {self.tokens[-1].end() - len(found) + 1} is out of place. {mend}"
        )

    def comparison(self) -> None:
        self.total()
        if sign := self.take(*_COMPARISONS):
            self.total()
            self.steps.append((_COMPARISONS[sign], 2))

    def total(self) -> None:
        self.product()
        while sign := self.take("+", "-"):
            self.product()
            self.steps.append((np.add if sign == "+" else np.subtract, 2))

    def product(self) -> None:
        self.factor()
        while sign := self.take("*", "/"):
            self.factor()
            self.steps.append((np.multiply if sign == "*" else np.divide, 2))

    def factor(self) -> None:
        self.depth += 1
        if self.depth > limits.EXPRESSION_DEPTH:
            raise InputError(self.place, f"nested over {limits.EXPRESSION_DEPTH} deep. Name its parts under outputs.")
        if sign := self.take("-", "+"):
            self.factor()
            if sign == "-":
                self.steps.append((np.negative, 1))
        else:
            self.atom()
            if self.take("**"):
                self.factor()
                self.steps.append((_power, 2))
        self.depth -= 1

    def atom(self) -> None:
        if self.take("("):
            self.comparison()
            self.close()
        elif not self.tokens or self.tokens[-1]["sign"]:
            raise self.unexpected("a number, a name or '('")
        elif (token := self.tokens.pop())["number"]:
            self.steps.append(float(token["number"]))
        elif self.take("("):
            self.call(token["name"])
        else:
            self.steps.append(np.pi if token["name"] == "pi" else token["name"])

    def call(self, name: str) -> None:
        if name not in _FUNCTIONS:
            raise InputError(self.place, f"there is no function '{name}'. {suggest(name, _FUNCTIONS)}")
        function, takes = _FUNCTIONS[name]
        given = 1
        self.comparison()
        while self.take(","):
            self.comparison()
            given += 1
        self.close()
        if takes not in (None, given):
            raise InputError(self.place, f"{name}() has {given} terms. Give it {takes}.")
        self.steps.append((function, given))

    def close(self) -> None:
        if not self.take(")"):
            raise self.unexpected("')'")
