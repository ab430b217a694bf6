"""Every shipped class passes its self-check, and a wrong FMU does not."""

import functools
import itertools
import subprocess
import sys

import pytest
from support.own_components import Counter
from wetend import fmus, python_components
from wetend.export import ExportMismatch, export_fmu, models
from wetend.foundation import InputError
from wetend.modeling import Component, Input, Model, Output, Parameter, der, pre, sample, when
from wetend.modeling.flattening import flatten

OPTIMISERS = {"TrackingMPC": {"level_weight": 1.0}, "EconomicMPC": {"level_price": 1.0}}
SHIPPED = {
    name: found
    for shelf in (python_components, fmus)
    for name in shelf.__all__
    if isinstance(found := getattr(shelf, name), type) and issubclass(found, Model | Component)
}
# The default run takes each class's code once, in one version or the other, and leaves out the largest.
EXPORTS = [
    pytest.param(name, fmi, marks=[] if (place + fmi) % 2 and "Approach" not in name else pytest.mark.slow)
    for place, name in enumerate(SHIPPED)
    for fmi in (2, 3)
]


@pytest.mark.parametrize(("name", "fmi"), EXPORTS)
def test_every_shipped_class_exports(tmp_path, name, fmi):
    block = SHIPPED[name](fmus.LevelTank(), **OPTIMISERS[name]) if name in OPTIMISERS else SHIPPED[name]()
    done = export_fmu(block, tmp_path / "one.fmu", fmi=fmi)
    assert done.native == (name not in OPTIMISERS)
    assert done.check.steps >= 4
    assert done.check.difference.size <= (1e-12 if isinstance(block, Component) else 1e-5)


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


def test_failing_where_python_does_not_is_a_mismatch(tmp_path):
    with pytest.raises(ExportMismatch, match=r"OverflowError.* and Python does not"):
        export_fmu(Unbounded(), tmp_path / "one.fmu")
    assert not list(tmp_path.iterdir())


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


def test_the_same_input_gives_the_same_bytes(tmp_path, monkeypatch):
    first = export_fmu(Counter(), tmp_path / "first.fmu", check=False).path.read_bytes()
    monkeypatch.setenv("WETEND_CACHE", str(tmp_path / "empty cache"))
    assert export_fmu(Counter(), tmp_path / "second.fmu", check=False).path.read_bytes() == first


def test_fmpy_can_still_log_after_a_self_check(tmp_path):
    script = (
        "import gc, fmpy; from wetend.export import export_fmu; from wetend.python_components import PI\n"
        "export_fmu(PI(), 'pi.fmu'); gc.collect()\n"
        "fmpy.simulate_fmu('pi.fmu', start_values={'sample_time': 0})"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert "sample_time must be positive" in done.stdout
