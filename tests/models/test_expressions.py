import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from betagrid.errors import InputError
from betagrid.models.expressions.parser import parse_expression


def value(text, **names):
    with np.errstate(all="ignore"):
        return parse_expression(text, "g").evaluate(lambda name: np.asarray(names[name], float))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2*3 - 4/8", 6.5),
        ("-2**2", -4),
        ("2**3**2", 512),
        ("2**-1", 0.5),
        ("8/4/2", 1),
        ("1 - 2 - 3", -4),
        ("1e-3 + .5 + 2.", 2.501),
        ("min(3, 1, 2) + max(4)", 5),
        ("where(1 < 2, 10, 20) + (3 >= 4)", 10),
        ("sqrt(abs(-9)) * log(exp(2)) + sin(pi/2) + cos(0) + tan(0)", 8),
        ("lambda * 2", 6),
        ("degrees(asin(0.5) + acos(0.5) + atan(1) + atan2(1, -1))", 270),
        ("cosh(1)**2 - sinh(1)**2 + tanh(1) * cosh(1) / sinh(1) + sin(radians(30))", 2.5),
        ("floor(-1.5) + 10 * ceil(1.5)", 18),
        ("erf(1)", math.erf(1)),
        ("normal_cdf(-10) * 1e23", 0.5e23 * math.erfc(10 / math.sqrt(2))),
        ("normal_quantile(normal_cdf(-20))", -20),
        ("1 < 2 or 1 > 2 and 1 > 2", 1),
        ("not 1 > 2 and not (2 > 1)", 0),
        ("1 > 2 and log(-1) > 0", 0),
    ],
)
def test_arithmetic_follows_the_usual_rules(text, expected):
    assert value(text, **{"lambda": 3}) == pytest.approx(expected)


@pytest.mark.parametrize(
    "text", ["where(x > 0, 1, 2)", "min(x, 1)", "max(1, x)", "x**0", "1**x", "(x != 1) + 1", "where(x, 1, 1)"]
)
def test_an_unknown_value_stays_unknown(text):
    assert math.isnan(value(text, x=np.nan))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("__import__('os')", "no function"),
        ("x.real", "out of place"),
        ("x[0]", "out of place"),
        ("x^2", r"\*\*"),
        ("sqr(x)", "sqrt"),
        ("where(x, 1)", "Give it 3"),
        ("(x", "ends where"),
        ("", "ends where"),
        ("1 < x < 2", "out of place"),
        ("(" * 500 + "x" + ")" * 500, "nested"),
        ("-" * 500 + "x", "nested"),
        ("x+" * 20_000 + "x", "characters long"),
    ],
    ids=lambda value: value[:20],
)
def test_anything_outside_the_whitelist_is_refused_with_a_reason(text, words):
    with pytest.raises(InputError, match=words):
        parse_expression(text, "g")


def test_a_long_sum_and_a_tower_of_powers_are_harmless():
    assert value("+".join(["x"] * 5000), x=1) == 5000
    assert value("9**9**9**9") == np.inf


@settings(max_examples=500)
@given(st.lists(st.sampled_from([*"x1.e()+-*/,<= '_[²é\0", "**", "min(", "where(", "pi"]), max_size=14).map("".join))
def test_any_text_is_evaluated_or_refused(text):
    try:
        expression = parse_expression(text, "g")
    except InputError as error:
        assert error.place == "g" and error.reason
    else:
        assert np.shape(value(text, **dict.fromkeys(expression.names, 1.5))) == ()
