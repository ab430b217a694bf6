"""Compares a study's figures with values that were recomputed independently from the paper's equations."""

from decimal import Decimal

from wetend.cases.studies.figure import Verdict


def allowance(expected: str, *, settling: bool = False) -> float:
    """One per cent or one in the last digit shown; for a settling time, 3 %, 0.2 s or its rounding."""
    value, digit = abs(float(expected)), 10.0 ** Decimal(expected).as_tuple().exponent
    return max(0.03 * value, 0.2, digit / 2) if settling else max(0.01 * value, digit)


def misses(figures, expected, settling=lambda name: False):
    """The figures that stray from `expected`, a mapping from name to digits, or differ with no cause."""
    figures = list(figures)
    ours = {figure.name: figure.ours for figure in figures}
    found = [
        f"{name}: {ours[name]:.5g}, not {digits}"
        for name, digits in expected.items()
        if not abs(ours[name] - float(digits)) <= allowance(digits, settling=settling(name))
    ]
    unexplained = [figure for figure in figures if figure.verdict is not Verdict.AGREES and not figure.cause]
    return found + [f"{figure.name} has no cause" for figure in unexplained]


def strays(figures, expected):
    """The same for a mapping from name to a value and the difference that is allowed."""
    figures = list(figures)
    ours = {figure.name: figure.ours for figure in figures}
    found = [
        f"{name}: {ours[name]:.8g}, not {value} ± {allowed}"
        for name, (value, allowed) in expected.items()
        if not abs(ours[name] - value) <= allowed
    ]
    return found + misses(figures, {})
