import math
import pickle

import numpy as np
import pytest
from wetend.foundation.errors import InputError
from wetend.modeling import clip, if_else, interpolate, signed_sqrt, sqrt
from wetend.modeling.expressions import apply, array_of, evaluate, symbol
from wetend.modeling.operations import CONDITIONS, NUMERIC
from wetend.modeling.reduction.algebra import partial_derivative, solve_linear
from wetend.modeling.reduction.lowering import Lowering

x, y = symbol("x"), symbol("y")
POINT = {"x": 0.37, "y": 1.9}
BINARY = {"add", "sub", "mul", "div", "pow", "atan2", "minimum", "maximum", *CONDITIONS} - {"not"}


def example_of(op):
    if op == "if_else":
        return if_else(x < y, x * x, y)
    return apply(op, x, x * y) if op in BINARY else apply(op, x * y)


@pytest.mark.parametrize("op", NUMERIC)
def test_derivative_matches_a_central_difference(op):
    expression, step = example_of(op), 1e-6
    above, below = (evaluate(expression, {**POINT, "x": POINT["x"] + s}) for s in (step, -step))
    slope = evaluate(partial_derivative(expression, "x"), POINT)
    assert slope == pytest.approx((above - below) / (2 * step), rel=1e-7, abs=1e-9)


@pytest.mark.parametrize("op", NUMERIC)
def test_casadi_computes_what_python_does(op):
    import casadi

    lowering = Lowering([])
    function = casadi.Function("f", [lowering.symbols(POINT)], [lowering.scalar(example_of(op))])
    assert float(function(list(POINT.values()))) == pytest.approx(evaluate(example_of(op), POINT), rel=1e-14)


def test_a_very_deep_tree_is_evaluated_printed_and_pickled():
    total = x
    for _ in range(20_000):
        total = total + y
    assert evaluate(pickle.loads(pickle.dumps(total)), {"x": 1.0, "y": 2.0}) == 40_001
    assert len(repr(total)) < 200


def test_numpy_works_on_arrays_of_expressions():
    vector = array_of([x, y], (2,))
    result = np.array([[1.0, 2.0], [3.0, 4.0]]) @ np.exp(vector) + np.float64(2) * vector.sum() - vector.max()
    expected = np.array([[1, 2], [3, 4]]) @ np.exp([0.37, 1.9]) + 2 * 2.27 - 1.9
    assert [evaluate(element, POINT) for element in result] == pytest.approx(expected)


def test_adding_in_place_leaves_the_original_array_alone():
    vector = alias = array_of([x, y], (2,))
    alias += 1
    assert vector[0] is x
    assert evaluate(alias[0], POINT) == 1.37


def test_functions_take_plain_numbers():
    assert sqrt(9.0) == 3.0
    assert clip(np.array([-1.0, 0.5, 2.0]), 0, 1).tolist() == [0, 0.5, 1]
    for value in (-1.0, 0.4, 2.5, 9.0):
        assert interpolate(value, [0, 1, 4], [5, 7, 1]) == pytest.approx(
            np.interp(value, [0, 1, 4], [5, 7, 1])
        )


def test_signed_sqrt_has_the_stated_slope_and_error():
    assert signed_sqrt(1e-9, 4.0) / 1e-9 == pytest.approx(0.5)
    assert 1 - signed_sqrt(-400.0, 4.0) / -20 == pytest.approx(0.01**2 / 4, rel=1e-3)


def test_only_linear_equations_are_solved():
    assert evaluate(solve_linear(y * (x - 3) / 2 + x - 1, "x"), {"y": 4.0}) == pytest.approx(7 / 3)
    assert solve_linear(x * x - y, "x") is None
    assert solve_linear(y / x - 1, "x") is None


@pytest.mark.parametrize(
    ("mistake", "remedy"),
    [
        (lambda: 1 if x > 0 else 0, "if_else"),
        (lambda: max(x, y), "maximum"),
        (lambda: math.sqrt(x), "from wetend.modeling"),
        (lambda: range(x), "whole number"),
        (lambda: x + "1", "numbers and variables"),
        (lambda: array_of([x, y], (2,)) + np.ones(3), "do not fit"),
    ],
)
def test_plain_python_on_a_symbol_says_what_to_write(mistake, remedy):
    with pytest.raises(InputError, match=remedy):
        mistake()
