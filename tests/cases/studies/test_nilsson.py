import pytest
from support.recomputed import misses
from wetend.cases.studies.nilsson.closed_loop import closed_loop_figures
from wetend.cases.studies.nilsson.operating_points import operating_point_figures

# At 5, 10 and 15 m/s: first on the printed linear model, then on the nonlinear one.
CLOSED_LOOP = {
    "T/M, level: head peak": (".0050 .0081 .0089", ".0050 .0081 .0089"),
    "T/M, pressure: head undershoot": (".0086 .0217 .0381", ".0068 .0220 .0380"),
    "T/M, pressure: settling time": ("3.2 36.1 43.5", "2.6 36.2 43.6"),
    "T/M, pressure: level peak": ("- -.0078 -", "- -.0078 -"),
    "T/M, stock: head peak": (".0241 .0585 .0888", ".0193 .0590 .0890"),
    "T/M, stock: settling time": ("109 85 64", "116 84 64"),
    "T/M, air: head peak": (".0035 .0068 .0087", ".0028 .0068 .0087"),
    "T/L, level: head peak": ("-.0243 -.0488 -.0879", "-.0160 -.0495 -.0878"),
    "T/L, level: settling time": ("344 67 315", "17 71 307"),
    "T/L, pressure: head undershoot": (".0244 .0123 .0367", ".0009 .0139 .0350"),
    "T/L, pressure: settling time": ("410 222 402", "29 249 399"),
    "T/L, pressure: level peak": ("- -.0035 -", "- -.0035 -"),
    "T/L, stock: head peak": (".0181 .0375 .0647", ".0139 .0380 .0648"),
    "T/L, stock: settling time": ("38 34 186", "11 35 183"),
    "T/L, air: head peak": (".0872 .0592 .1014", ".0149 .0633 .0989"),
    "T/L, air: settling time": ("400 743 548", "650 713 564"),
    "LQ m, pressure: level peak": ("- -.0072 -", "- -.0073 -"),
    "LQ m, pressure: settling time": ("4.0 10.4 11.5", "3.3 10.2 11.7"),
    "LQ l, pressure: settling time": ("3.9 6.5 6.1", "3.1 6.5 6.1"),
    "LQ m, stock: final level": (".0034 .0128 .0097", ".0134 .0121 .0100"),
    "LQ m, stock: final head": (".0264 .0574 .0798", ".0204 .0590 .0794"),
    "LQ m, air: final level": ("-.0120 -.0111 -.0133", "-.0082 -.0113 -.0133"),
    "LQ m, air: final head": (".0016 .0154 .0184", ".0030 .0149 .0189"),
    "LQ l, stock: final level": ("- .047 -", "- .044 -"),
    "LQ l, stock: final head": ("- .082 -", "- .081 -"),
    "LQ l, air: final level": ("- -.048 -", "- -.048 -"),
    "LQ l, air: final head": ("- -.022 -", "- -.023 -"),
    "LQI m, stock: head peak": (".0077 .0127 .0177", ".0067 .0128 .0177"),
    "LQI m, stock: settling time": ("0 3.2 4.2", "0 3.2 4.2"),
    "LQI m, air: head peak": (".0013 .0018 .0020", ".0011 .0018 .0020"),
    "LQI m, pressure: settling time": ("4.0 10.5 11.7", "3.2 10.3 11.8"),
}

# At 2, 5, 10 and 15 m/s.
OPERATING_POINTS = {
    "Air density at {} m/s": "1.267 1.360 1.676 2.155",
    "Slice area at {} m/s": ".500 .200 .100 .0667",
    "Slice area at {} m/s, from the printed density": ".461 .192 .0995 .0673",
    "α1 at {} m/s": ".245 .0392 .00981 .00436",
    "α1 at {} m/s, from the printed density": ".209 .0361 .00971 .00444",
    "-a21 at {} m/s, from the printed density": "- .575 .206 .132",
    "β at {} m/s, from the printed density": "- 15.94 21.21 29.76",
    "-a22 at {} m/s": "- .798 .237 .1447",
    "-a22 at {} m/s, from the printed density": "- .732 .235 .1459",
}


def test_operating_points():
    expected = {
        name.format(speed): digits
        for name, row in OPERATING_POINTS.items()
        for speed, digits in zip((2, 5, 10, 15), row.split(), strict=True)
        if digits != "-"
    }
    assert not misses(operating_point_figures(), expected)


@pytest.mark.parametrize("speed", [5, 10, 15])
def test_closed_loops_on_the_printed_model_and_on_the_fmu(speed):
    expected = {
        f"{name} at {speed} m/s ({plant})": digits
        for name, rows in CLOSED_LOOP.items()
        for plant, row in zip(("printed model", "Headbox"), rows, strict=True)
        if (digits := row.split()[(5, 10, 15).index(speed)]) != "-"
    }
    figures = list(closed_loop_figures((speed,)))
    assert not misses(figures, expected, settling=lambda name: "settling" in name)
    level_swings = [f.ours for f in figures if "stock: level peak" in f.name or "air: level peak" in f.name]
    assert max(map(abs, level_swings)) < 0.005
