"""What has no faithful translation is refused, with its file, line and construct."""

import importlib.util
import textwrap

import pytest
from wetend.export import Untranslatable
from wetend.export.translation import translate

HEAD = """\
import math, random
import numpy as np
from scipy.linalg import expm
from wetend.modeling import *
TABLE = np.ones(3)
LIST = [1.0]
total = 0
def factorial(n):
    return 1 if n < 2 else n * factorial(n - 1)  # recursion
class Subject(Component):
    sample_time = 1.0
    gain = Parameter(1.0)
    u = Input(0.0)
    y = Output(0.0)
    count = State(0)
    x = State(0.0, shape=3)
    old = State(0.0, shape=3)

    def __init__(self):
        super().__init__()
        self.line = [0.0]
"""


def refusal_of(folder, body, method="step(self, time, dt)"):
    other = "" if method.startswith("step") else "    def step(self, time, dt): pass\n"
    text = f"{HEAD}{other}    def {method}:\n{textwrap.indent(body, ' ' * 8)}\n"
    path = folder / "subject.py"
    path.write_text(text)
    specification = importlib.util.spec_from_file_location("subject", path)
    module = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(module)
    with pytest.raises(Untranslatable) as caught:
        translate(module.Subject())
    assert caught.value.place.file == str(path)
    return caught.value, text.splitlines()[caught.value.place.line - 1]


@pytest.mark.parametrize(
    ("body", "construct", "reason"),
    [
        ("try:\n    self.y = 1 / self.u\nexcept Exception:\n    pass", "try:", "no exceptions"),
        ("print(self.u)", "print(self.u)", "print has no translation"),
        ("self.y = random.random()", "random.random()", "Declare a Noise"),
        ("self.y = np.random.normal()", "np.random.normal()", "Declare a Noise"),
        ("self.y = factorial(self.count)", "factorial(n - 1)", "recursion"),
        ("items = [1.0]\nif self.u:\n    items.append(2.0)\nself.y = sum(items)", "items", "length varies"),
        ("items = (1.0,)\nitems[0] = self.u", "items[0] = self.u", "only arrays and lists"),
        ("LIST[0] = self.u", "LIST[0] = self.u", "not the component's own"),
        ("a, b = [1.0], [2.0]\nc = a if self.u else b\nc[0] = 3.0", "c[0] = 3.0", "another name"),
        ("a = [1.0, 2.0]\nfor item in a:\n    a[1] = 5.0", "a[1] = 5.0", "being read"),
        ("a = [1.0, 2.0]\nfor at, item in enumerate(a):\n    a.reverse()", "a.reverse()", "being read"),
        ("a = [1.0, 2.0]\nb = a + [a.pop()]", "a.pop()", "being read"),
        ("self.line[0] = 1.0\nself.other = self.line", "self.line[0] = 1.0", "same list as self.other"),
        ("self.y = (2 * self.x)[0]\nself.x = [1.0, 2.0, self.u]", "2 * self.x", "a list later"),
        ("self.x[0] = 1.0\nself.x = [1.0, 2.0, self.u]", "self.x[0] = 1.0", "also assigned a list"),
        ("self.table = {1: self.u}", "self.table = {1: self.u}", "dictionary"),
        ("global total\ntotal += 1", "global total", "Declare a State"),
        ("self.count = self.u", "self.count = self.u", "declared as int, but this may be float"),
        ("self.count /= 2", "self.count /= 2", "declared as int"),
        ("self.gain = 2.0", "self.gain = 2.0", "set from outside"),
        ("self.x = 0.0", "self.x = 0.0", "self.x[:] = "),
        ("self.x = np.zeros(4)", "self.x = np.zeros(4)", "shape (3,)"),
        ("self.y = np.zeros(self.count).sum()", "np.zeros(self.count)", "known at export"),
        ("self.y = self.x @ np.ones(2)", "self.x @ np.ones(2)", "(3,) and (2,) do not fit"),
        ("TABLE[0] = self.u", "TABLE[0] = self.u", "not the component's own"),
        ("self.old = self.x\nself.x[0] = self.u", "self.x[0] = self.u", "same array as self.old"),
        ("self.old[0] = 2.0\nself.old = self.x\nself.x = TABLE", "self.old[0] = 2.0", "what self.x shared"),
        ("self.x[0] = self.u\nself.x = np.array([1, 2, 3])", "self.x[0] = self.u", "dtype=float"),
        ("self.y = np.ones(2, dtype=np.float32)[0]", "np.ones(2, dtype=np.float32)", "float64"),
        ("self.y = (self.x[0] > 0) - (self.x[1] > 0)", "(self.x[0] > 0) - (self.x[1] > 0)", "Booleans"),
        ("self.count = self.count & 2**64", "self.count & 2 ** 64", "64 bits"),
        ("z = self.x if self.u else 1.0", "self.x if self.u else 1.0", "an array or"),
        ("pairs = zip(self.x, self.old)", "pairs = zip(self.x, self.old)", "where it is made"),
        ("sizes = map(abs, self.x)", "sizes = map(abs, self.x)", "where it is made"),
        ("self.y = np.eye(3)[self.x > 0].sum()", "np.eye(3)[self.x > 0]", "only a vector"),
        ("self.y = expm(self.u * np.eye(2))[0, 0]", "expm(self.u * np.eye(2))", "no translation"),
        ("self.y = self.gian", "self.gian", "Did you mean 'gain'?"),
    ],
)
def test_a_refusal_names_the_construct_and_the_reason(tmp_path, body, construct, reason):
    refusal, line = refusal_of(tmp_path, body)
    assert refusal.place.construct == construct
    assert construct.replace(" ", "") in line.replace(" ", "")
    assert reason in refusal.reason
    assert f"subject.py, line {refusal.place.line}: `{construct}`" in str(refusal)


@pytest.mark.parametrize("argument", ["self.u", "time"])
def test_set_up_in_python_may_not_depend_on_the_run(tmp_path, argument):
    refusal, line = refusal_of(tmp_path, f"self.a = expm({argument} * np.eye(2))", "initialize(self, time)")
    assert "expm" in refusal.place.construct
    assert "expm" in line
