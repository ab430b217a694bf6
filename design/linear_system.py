"""A linear state-space model whose signals have names."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..foundation.errors import InputError, suggest
from .arguments import Array, finite_array, not_negative, positive
from .frequency_response import FrequencyResponse, frequencies_around

if TYPE_CHECKING:
    from scipy import signal

_SINGULAR_CONDITION = 1e13


@dataclass(frozen=True)
class OperatingPoint:
    """The values, by name, from which a linear model measures its deviations."""

    states: Mapping[str, float] = field(default_factory=dict)
    inputs: Mapping[str, float] = field(default_factory=dict)
    outputs: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, init=False)
class LinearSystem:
    """dx/dt = A x + B u and y = C x + D u; with a `sample_time`, x[k+1] = A x[k] + B u[k].

    Left out, C measures every state, D is zero, and the signals are named x1, u1, y1 and so on.
    """

    A: Array
    B: Array
    C: Array
    D: Array
    states: tuple[str, ...]
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    sample_time: float
    operating_point: OperatingPoint

    def __init__(
        self,
        A: ArrayLike,
        B: ArrayLike,
        C: ArrayLike | None = None,
        D: ArrayLike | None = None,
        *,
        states: Sequence[str] | None = None,
        inputs: Sequence[str] | None = None,
        outputs: Sequence[str] | None = None,
        sample_time: float = 0.0,
        operating_point: OperatingPoint | None = None,
    ) -> None:
        a, b = np.atleast_2d(finite_array(A, "A"), finite_array(B, "B"))
        if np.ndim(B) == 1 and len(a) > 1:
            b = b.T
        c = np.eye(len(a)) if C is None else np.atleast_2d(finite_array(C, "C"))
        d = np.zeros((len(c), b.shape[1])) if D is None else np.atleast_2d(finite_array(D, "D"))
        n, m, p = len(a), b.shape[1], len(c)
        for name, matrix, shape in (("A", a, (n, n)), ("B", b, (n, m)), ("C", c, (p, n)), ("D", d, (p, m))):
            if matrix.shape != shape:
                raise InputError(
                    f"{name} has shape {matrix.shape}, but {n} states, {m} inputs "
                    f"and {p} outputs need {shape}. Write each matrix as a list of rows."
                )
            object.__setattr__(self, name, matrix)
        object.__setattr__(self, "states", _names(states, "states", "x", n))
        object.__setattr__(self, "inputs", _names(inputs, "inputs", "u", m))
        object.__setattr__(self, "outputs", _names(states if C is None else outputs, "outputs", "y", p))
        object.__setattr__(self, "sample_time", not_negative(sample_time, "sample_time"))
        origin = (dict.fromkeys(names, 0.0) for names in (self.states, self.inputs, self.outputs))
        object.__setattr__(self, "operating_point", operating_point or OperatingPoint(*origin))

    @property
    def poles(self) -> NDArray[np.complex128]:
        return eigenvalues(self.A)

    @property
    def is_stable(self) -> bool:
        return bool(np.all(np.abs(self.poles) < 1 if self.sample_time else self.poles.real < 0))

    @property
    def resting_inputs(self) -> Array:
        """The inputs at the operating point, in order."""
        return np.array([self.operating_point.inputs[name] for name in self.inputs])

    @property
    def resting_outputs(self) -> Array:
        """The outputs at the operating point, in order."""
        return np.array([self.operating_point.outputs[name] for name in self.outputs])

    def steady_gain(self) -> Array:
        """The final change of each output (rows) per unit step of each input (columns)."""
        return self._transfer(1.0 if self.sample_time else 0.0).real

    def frequency_response(self, frequencies: ArrayLike | None = None) -> FrequencyResponse:
        """The response at `frequencies` in rad/s; by default, over a range that spans the poles."""
        if frequencies is None:
            poles = self.poles[self.poles != 0]
            rates = np.abs(np.log(poles)) / self.sample_time if self.sample_time else np.abs(poles)
            frequencies = frequencies_around(rates, self.sample_time)
        omega = np.atleast_1d(finite_array(frequencies, "frequencies"))
        points = np.exp(1j * omega * self.sample_time) if self.sample_time else 1j * omega
        values = np.array([self._transfer(point) for point in points])
        return FrequencyResponse(omega, values, self.inputs, self.outputs)

    def sampled(self, sample_time: float) -> "LinearSystem":
        """The exact model from sample to sample, with the inputs held in between."""
        from scipy.signal import cont2discrete

        if self.sample_time:
            raise InputError(
                f"The system is already sampled, every {self.sample_time:g} s. Start from the continuous one."
            )
        a, b, *_ = cont2discrete((self.A, self.B, self.C, self.D), positive(sample_time, "sample_time"))
        return replace(self, A=a, B=b, sample_time=sample_time)

    def select(
        self, *, inputs: Sequence[str] | None = None, outputs: Sequence[str] | None = None
    ) -> "LinearSystem":
        """The same dynamics between some of the inputs and outputs, in the order given."""
        columns = positions(inputs, self.inputs, "input")
        rows = positions(outputs, self.outputs, "output")
        return replace(
            self,
            B=self.B[:, columns],
            C=self.C[rows],
            D=self.D[np.ix_(rows, columns)],
            inputs=tuple(self.inputs[column] for column in columns),
            outputs=tuple(self.outputs[row] for row in rows),
        )

    def with_outputs_as_states(self) -> "LinearSystem":
        """The same system with its outputs for states, so that state feedback needs no observer."""
        if self.C.shape != self.A.shape or self.D.any() or is_singular(self.C):
            raise InputError(
                f"The outputs ({', '.join(self.outputs)}) do not determine the states "
                f"({', '.join(self.states)}) one to one. Select {len(self.states)} independent outputs "
                "that no input reaches directly, or estimate the states with kalman_filter."
            )
        return replace(
            self,
            A=np.linalg.solve(self.C.T, (self.C @ self.A).T).T,
            B=self.C @ self.B,
            C=np.eye(len(self.A)),
            states=self.outputs,
            operating_point=replace(self.operating_point, states=self.operating_point.outputs),
        )

    def parameters(self) -> dict[str, Any]:
        """The parameters of a `StateSpace` that runs this system, or of a `ContinuousStateSpace`."""
        values: dict[str, Any] = {name: getattr(self, name).tolist() for name in "ABCD"}
        values["input_offset"] = self.resting_inputs.tolist()
        values["output_offset"] = self.resting_outputs.tolist()
        return values | ({"sample_time": self.sample_time} if self.sample_time else {})

    def to_scipy(self) -> "signal.StateSpace":
        from scipy import signal

        timing = {"dt": self.sample_time} if self.sample_time else {}
        return signal.StateSpace(self.A, self.B, self.C, self.D, **timing)

    def to_control(self) -> Any:
        """The system in python-control, which allows no dots in names: they become underscores."""
        names = {
            kind: [name.replace(".", "_") for name in getattr(self, kind)]
            for kind in ("states", "inputs", "outputs")
        }
        return python_control().ss(self.A, self.B, self.C, self.D, self.sample_time, **names)

    def _transfer(self, point: complex) -> NDArray[Any]:
        resolvent = point * np.eye(len(self.A)) - self.A
        if is_singular(resolvent):
            raise InputError(
                f"The system has a pole at {point:g}, so its gain there is infinite. "
                "Use frequency_response at a frequency beside it."
            )
        return self.C @ np.linalg.solve(resolvent, self.B) + self.D


def as_linear_system(system: Any) -> LinearSystem:
    """A `LinearSystem` as it is, or a state-space system of scipy.signal or python-control as one."""
    if isinstance(system, LinearSystem):
        return system
    if not all(hasattr(system, name) for name in ("A", "B", "C", "D", "dt")):
        raise InputError(
            f"Give a LinearSystem or a state-space system, not a {type(system).__name__}. "
            "linearize makes one of a Model or an FMU."
        )
    return LinearSystem(system.A, system.B, system.C, system.D, sample_time=float(system.dt or 0.0))


def python_control() -> Any:
    try:
        import control
    except ImportError:
        raise InputError("python-control is not installed. Install it with: pip install control") from None
    return control


def eigenvalues(matrix: Array) -> NDArray[np.complex128]:
    return np.sort(np.linalg.eigvals(matrix).astype(np.complex128))


def is_singular(matrix: NDArray[Any]) -> bool:
    """Whether a square matrix is singular, whatever the units of its rows and columns."""
    if not matrix.size:
        return False
    if not (matrix.any(axis=0).all() and matrix.any(axis=1).all()):
        return True
    scaled = matrix / np.abs(matrix).max(axis=1, keepdims=True)
    return bool(np.linalg.cond(scaled / np.abs(scaled).max(axis=0)) > _SINGULAR_CONDITION)


def positions(chosen: Sequence[str] | None, known: Sequence[str], kind: str) -> list[int]:
    """Where the `chosen` names stand among the `known` ones; all of them if none are chosen."""
    if chosen is None:
        return list(range(len(known)))
    names = [chosen] if isinstance(chosen, str) else chosen
    for name in names:
        if name not in known:
            raise InputError(f"There is no {kind} '{name}'. {suggest(name, known)}")
    return [known.index(name) for name in names]


def _names(given: Sequence[str] | None, kind: str, letter: str, count: int) -> tuple[str, ...]:
    if given is None:
        return tuple(f"{letter}{number}" for number in range(1, count + 1))
    if len(given) != count or len(set(given)) != count:
        raise InputError(
            f"The matrices have {count} {kind}. Give {count} different names, not {list(given)}."
        )
    return tuple(given)
