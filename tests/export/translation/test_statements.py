"""Single statements on which C and Python must agree: NumPy's indexing, its views, and the libraries."""

import importlib.util

import numpy as np
import pytest
from support.blocks_in_c import assert_same_ticks, compile_blocks

TICKS = 40
HEAD = """
import copy, enum, functools, itertools, math, operator, statistics, sys, types
import numpy as np
from wetend import modeling
from wetend.modeling import Component, Input, Output, State

CUBE = np.arange(24.0).reshape(2, 3, 4)
Mode = enum.IntEnum("Mode", "OFF ON TRIP", start=0)

class Base(Component):
    sample_time = 1.0
    a, b, n, v = Input(0.0), Input(0.0), Input(0), Input(0.0, shape=3)
    y, k = Output(0.0), Output(0)
    x, line, P = State([1.0, 2.0, 3.0]), State(np.arange(8.0)), State(np.eye(3))

    def initialize(self, time):
        self.banks = {"slow": types.SimpleNamespace(total=0.0)}
        self.last, self.mode, self.rule = None, Mode.OFF, self.up

    def up(self, u):
        self.y += u
        return self.down if u > 1 else self.up

    def down(self, u):
        self.y -= 2 * u
        return self.up if u < -1 else self.down
"""
STEP = """
class Case{number}(Base):
    def step(self, time, dt):
        a, b, n, v, x, line, P = self.a, self.b, self.n, self.v, self.x, self.line, self.P
        {body}
"""
PICKING = [
    "x[[0, 2]] += a",
    "x[[0, 0, n % 3]] += v; x[[2, 1, 0]] = x; x[::-1][[0, 1]] = a, b",
    "x[v > 0] *= 0.5; x[v < 0] = v[v < 0]; x[np.where(v > 1)] += 1",
    "P += a; P[P > 1] -= 0.9 * P[P > 1]; P[np.diag_indices(3)] = v",
    "P += a; P[v > 0] = 0; P[:, v < -1] = b; P[v > 1, 1] += 1",
    "P[np.ix_([0, 2], [1, 2])] += [[a, b], [1, n]]; P.T[[n % 3, 1], 1:] = v[:2]; P[[True, False, True]] += v",
    "c = a * CUBE; "
    "P[:] = c[n % 2, :, [0, 1, 3]] + 2 * c[..., [0, 1, 3]][1]; "
    "P += c[[0, 1, 1], :, [n % 4, 1, 3]]",
    "c = a * CUBE; P[:] = c[:, [0, 1, 2], [[1], [2], [-1]]][1] + 2 * c[[1, 0, 1], None, :, 2][:, 0]",
    "x[:] = np.take(line, [n, 1, 9], mode='clip') + line.take([n, 9, -9], mode='wrap'); "
    "x += np.repeat(v, 2)[1:4]",
]
VARYING_LENGTHS = [
    "part = x[:n]; part += a; P[n % 3, :n] -= b",
    "line[:3] = v; self.y = line[n % 6 : n % 6 + 3] @ x + line[n::-1].sum() + line[:n:-3] @ line[:n:-3]",
    "line[0] = a; end = abs(n) + 1; line[1:end] = line[: end - 1]; line[:end] = line[:end][::-1]",
    "line[:3] = v; self.line = np.concatenate((line[n:], line[:n]))",
    "line[:3] = v; w = line[: abs(n) + 2]; x[:] = np.median(w), np.sum(w**2), "
    "np.diff(-w).max() + w[w > 0].sum()",
    "u = v.copy(); u[v > 1] = np.nan; x[:] = np.fmax(u, a); "
    "self.y = np.nansum(u) + len(np.flatnonzero(v > 0))",
]
VIEWS_AND_COPIES = [
    "x[::2].flat[1] = a; P.flat[::4] += b",
    "diagonal = np.diag(P); P[0, 0] += a; self.y = diagonal[0]",
    "np.clip(x, None, None)[0] = a; np.float64(x)[1] = b; np.linalg.matrix_power(P, 1)[0, 1] = a",
    "np.split(line, [2, 5])[1][0] = a; np.expand_dims(x, 1)[0, 0] = b; np.flip(P, 1)[0] += v; "
    "copy.copy(x)[1] = a",
    "np.add(x, v, out=x); np.clip(x, -1, 1, out=x); x.sort(); np.fill_diagonal(P, a)",
]
LIBRARIES = [
    "x[:] = round(25.0 * n, -1), round(1e3 * a, -2), np.round(25.0 * n, -1); self.k = round(25 * n, -1)",
    "x[:] = math.ldexp(a, n), sum(math.frexp(a * n)), 1e16 * math.ulp(a) + math.dist((a, b), (0, 1))",
    "m = abs(n); line[:6] = math.factorial(m), math.comb(5, m), math.perm(3, m), math.isqrt(7 * m), "
    "math.lcm(n, 6), pow(n, 5, -7)",
    "self.k = (-1) ** abs(n) * 2 ** abs(n); "
    "self.y = line[2 ** abs(n) % 8] + 10**n + min(a, sys.float_info.max)",
    "x[:] = np.int64(7) // n, np.int64(7) % n, ((v > 0) * (v < 1) + (v < -1)).sum()",
    "x[:] = statistics.mean([a, b, n]), statistics.stdev([a, b, n]), statistics.pvariance([a, b])",
    "x[:] = list(itertools.accumulate(v)); self.y = functools.reduce(operator.mul, v, 2.0); "
    "self.k = sum(i * j for i, j in itertools.product([n, 1], range(3)))",
    "x[:] = next((u for u in v if u > 0), 9.0), len([u for u in v if u > 0]), "
    "np.select([a < 0, a < 1], [1, 2], 3)",
    "P[:] = np.linalg.cholesky(np.eye(3) + np.outer(v, v)); P /= np.abs(P).sum(axis=1, keepdims=True)",
    "x[:] = np.linalg.norm(P + v, axis=0) + np.cumsum(P + v, axis=1)[1] + np.diff(P * v, 2, axis=0)[0]",
    "self.y = modeling.clip(a, 0, 1) + modeling.sqrt(abs(b)) + modeling.if_else(n > 0, 1, 2)",
]
EVERYDAY_PYTHON = [
    "self.rule = self.rule(a); self.k = self.rule == self.down; {0: self.up, 1: self.down}[n % 2](b)",
    "self.k = self.last != n % 2; self.last = n % 2 if a > -1 else None",
    "x[:] = (n, a > 0) == (1, True), [n, a] < [1, b], max((n, a), (1, b))[1]; "
    "self.y = sorted([(n, a), (1, b)])[0][1]",
    "self.mode = Mode((self.mode + n) % 3); self.k = self.mode.value",
    "self.banks['slow'].total += a; gains = {key: b * key for key in (1, 2)}; "
    "self.y = gains[n % 2 + 1] + dict(p=self.banks['slow'].total)['p']",
    "match n > 0, a > 0:\n            case True, True: self.k = 1\n            case False, _: self.k += 2",
    "with np.errstate(divide='ignore'): self.y = v[0] / n",
]
FAILING_AT_TIMES = ["self.y = v[[n, 0]].sum()", "self.y = (v[:n] + v[n:]).sum()", "x[v > -1] = v"]
AGREEING = [*PICKING, *VARYING_LENGTHS, *VIEWS_AND_COPIES, *LIBRARIES, *EVERYDAY_PYTHON]


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    path, bodies = tmp_path_factory.mktemp("statements") / "statements.py", AGREEING + FAILING_AT_TIMES
    path.write_text(HEAD + "".join(STEP.format(number=at, body=body) for at, body in enumerate(bodies)))
    specification = importlib.util.spec_from_file_location("statements", path)
    module = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(module)
    components = [getattr(module, f"Case{at}")() for at in range(len(bodies))]
    return dict(
        zip(bodies, zip(components, compile_blocks(components, path.parent), strict=True), strict=True)
    )


def inputs():
    generator = np.random.default_rng(2)
    yield {"a": 0.5, "b": -1.5, "n": 1, "v": np.array([0.3, -0.4, 1.2])}
    for _ in range(TICKS - 1):
        a, b = generator.normal(0, 2, 2).tolist()
        yield {"a": a, "b": b, "n": int(generator.integers(-4, 5)), "v": generator.normal(size=3)}


@pytest.mark.parametrize("body", AGREEING)
def test_c_equals_python(body, compiled):
    assert assert_same_ticks(*compiled[body], inputs()) == TICKS


@pytest.mark.parametrize("body", FAILING_AT_TIMES)
def test_c_fails_where_numpy_does(body, compiled):
    assert 0 < assert_same_ticks(*compiled[body], inputs()) < TICKS
