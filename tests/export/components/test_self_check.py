"""A right FMU passes its self-check, and a wrong one does not."""

import functools
import itertools
import math
import subprocess
import sys

import pytest
from support.own_components import Counter
from wetend.cases.catalog import find_block
from wetend.export import ExportMismatch, export_fmu, models
from wetend.foundation import InputError, RunError
from wetend.modeling import Component, Input, Model, Output, Parameter, State, der, pre, require, sample, when
from wetend.modeling.flattening import flatten

SERIAL_NUMBERS = itertools.count(1)


class Impure(Counter):
    """Its constant is another each time that it is computed, so the FMU cannot match."""

    @functools.cached_property
    def factor(self):
        return 1 + 1e-9 * next(SERIAL_NUMBERS)

    def step(self, time, dt):
        self.total = self.factor * self.input


class Unbounded(Counter):
    def step(self, time, dt):
        self.total = float((int(time) + 3) ** 50)


def test_a_mismatch_leaves_the_earlier_file_alone(tmp_path):
    path = tmp_path / "one.fmu"
    path.write_text("earlier")
    with pytest.raises(ExportMismatch, match=r"total is .* and should be .* 1e-12 is accepted"):
        export_fmu(Impure(), path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]
    assert 1e-10 < export_fmu(Impure(), path, tolerance=1e-7).check.difference.size < 1e-7


@pytest.mark.slow
def test_unseeded_random_numbers_are_named_as_a_cause(tmp_path):
    (tmp_path / "dice.py").write_text(
        "import random\nfrom wetend.modeling import Component, Output\n"
        "class Dice(Component):\n    sample_time = 1.0\n    output = Output(0.0)\n"
        "    def step(self, time, dt):\n        self.output = random.random()\n"
    )
    with pytest.raises(ExportMismatch, match="give them a seed"):
        export_fmu(find_block(f"{tmp_path / 'dice.py'}:Dice")(), tmp_path / "dice.fmu")


def test_failing_where_python_does_not_is_a_mismatch(tmp_path):
    with pytest.raises(ExportMismatch, match=r"OverflowError.* and Python does not"):
        export_fmu(Unbounded(), tmp_path / "one.fmu")
    assert not list(tmp_path.iterdir())


def test_a_root_of_a_negative_input_fails_on_both_sides(tmp_path):
    class Root(Counter):
        def step(self, time, dt):
            self.total = (self.input + 1) ** 0.5

    assert 80 <= export_fmu(Root(), tmp_path / "one.fmu").check.steps < 240


def test_a_component_that_needs_positive_inputs_is_checked_on_those(tmp_path):
    class Logarithms(Component):
        sample_time = 1.0
        flows = Input(0.0, shape=8)
        output = Output(0.0)

        def step(self, time, dt):
            self.output = sum(math.log(flow) for flow in self.flows)

    assert export_fmu(Logarithms(), tmp_path / "one.fmu").check.steps == 80


def test_integers_beyond_32_bits_work_inside_and_are_refused_outside(tmp_path):
    class Congruential(Counter):
        modulus = Parameter(2**40)
        register = State(2**35)

        def step(self, time, dt):
            self.register = (self.register * 69069 + 1) % self.modulus
            self.total = self.register / self.modulus

    assert export_fmu(Congruential(), tmp_path / "one.fmu").check.difference.size == 0
    with pytest.raises(InputError, match=r"Counter\.ticks is 4294967296, but an FMU's integers have 32 bits"):
        export_fmu(Counter(ticks=2**32), tmp_path / "two.fmu")


def test_a_component_that_never_works_is_refused(tmp_path):
    class Broken(Counter):
        def step(self, time, dt):
            self.total = self.input / (self.weight - self.weight)

    with pytest.raises(InputError, match="fails at its first step, in Python too: ZeroDivisionError"):
        export_fmu(Broken(), tmp_path / "one.fmu")


@pytest.mark.parametrize("has_events", [False, True])
def test_a_models_fmu_is_compared_with_its_equations(tmp_path, monkeypatch, has_events):
    def lag(rate):
        class Lag(Model):
            gain = Parameter(1.0)
            input = Input(1.0)
            output = Output(0.0)
            count = Output(0)

            def equations(self):
                yield der(self.output) == rate * (self.gain * self.input - self.output)
                yield when(sample(0.5), self.count == pre(self.count) + 1) if has_events else self.count == 0

        return Lag()

    assert export_fmu(lag(1.0), tmp_path / "right.fmu").check.difference.size < 1e-7
    monkeypatch.setattr(models, "flatten", lambda model: flatten(lag(1.001)))
    with pytest.raises(ExportMismatch, match="differs from its equations"):
        export_fmu(lag(1.0), tmp_path / "wrong.fmu")
    assert not (tmp_path / "wrong.fmu").exists()


def test_a_difference_that_cancels_to_nothing_at_first_is_no_mismatch(tmp_path):
    class HighPass(Component):
        sample_time = 1.0
        input = Input(0.1)
        output = Output(0.0)
        window = State(0.1, shape=300)

        def step(self, time, dt):
            self.output = 0.1 - self.window.mean()  # NumPy sums in pairs, and C in order
            self.window[int(time) % 300] = self.input * 1000

    assert 0 < export_fmu(HighPass(), tmp_path / "one.fmu").check.difference.size < 1e-12


def test_a_model_that_generated_inputs_break_is_checked_with_milder_ones(tmp_path):
    class Touchy(Model):
        limit = Parameter(0.01)
        input = Input(1.0)
        output = Output(0.0)

        def equations(self):
            yield der(self.output) == self.input - self.output
            yield require(abs(self.input - 1) < self.limit, "Out of range.")
            yield require(self.output < self.limit * 1000, "Too high.")

    assert export_fmu(Touchy(), tmp_path / "one.fmu").check.steps == 6
    with pytest.raises(RunError, match=r"cannot start.* Too high"):
        export_fmu(Touchy(limit=1e-9), tmp_path / "two.fmu")


def test_fmpy_can_still_log_after_a_self_check(tmp_path):
    script = (
        "import gc, fmpy; from wetend.export import export_fmu; from wetend.python_components import PI\n"
        "export_fmu(PI(), 'pi.fmu'); gc.collect()\n"
        "fmpy.simulate_fmu('pi.fmu', start_values={'sample_time': 0})"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert "sample_time must be positive" in done.stdout
