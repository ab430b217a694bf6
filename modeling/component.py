"""Participants written in ordinary Python."""

from __future__ import annotations

import inspect
import math
from typing import Any

from ..foundation.errors import InputError
from .noise import Noise, NoiseStream
from .variables import Block


class Component(Block):
    """A block whose behaviour is a Python method. Its variables are plain attributes.

    **Sampled.** With a positive `sample_time` (a parameter, or a plain class attribute), `step` runs at
    `start + sample_offset + k * sample_time`. It sees its inputs' values at that instant, and its outputs
    apply from that instant until they are next changed.

    **Unclocked.** Without one, `step` runs at every communication point, perhaps several times, and its
    outputs count as continuous. That suits functions of time and inputs, such as a sum or a sine.
    A jump or corner at a known time is announced with `wake_at`.

    Everything that it remembers must be declared (`State`, `Output`, `Variable` or `Noise`), since that
    record is what rollback, checkpoints and export carry. Where components form a loop at one instant, a
    step is undone and repeated until the loop agrees. Other attributes are copied for rollback, but a
    checkpoint needs them constant after `initialize`, or handled by `save_extra` and `restore_extra`.
    """

    sample_time: Any = 0.0
    sample_offset: Any = 0.0

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        for name, declared in cls.declarations.items():
            if name in ("sample_time", "sample_offset"):
                if declared.unit not in ("", "s"):
                    raise InputError(
                        f"{cls.__name__}.{name} must be declared in 's', not '{declared.unit}'. Its value "
                        "can still be written as '100 ms'."
                    )
            elif name == "given" or name in dir(Component):
                raise InputError(
                    f"{cls.__name__} cannot use the name '{name}', which Component needs. Rename it."
                )
        for method in ("initialize", "step", "wake"):
            if inspect.isgeneratorfunction(getattr(cls, method)):
                raise InputError(
                    f"{cls.__name__}.{method} has a yield, so it would never run. A Component assigns, as in "
                    "self.output = 1.0. For equations, subclass Model."
                )

    def __init__(self, **values: Any) -> None:
        super().__init__(**values)
        self._wake_time = math.inf
        self._warnings: list[str] = []
        self._reset()

    def _reset(self) -> None:
        """Give every variable its start value."""
        for name in self.declarations:
            setattr(self, name, self.value_of(name))
        streams = [name for name, declared in self.declarations.items() if isinstance(declared, Noise)]
        for position, name in enumerate(streams):
            setattr(self, name, NoiseStream(getattr(self, "seed", 0) + (position << 32)))
        self.check()

    def initialize(self, time: float) -> None:
        """Runs before the first step, with the inputs at their start values."""

    def step(self, time: float, dt: float) -> None:
        """Compute outputs and state. `dt` is the sample time or, if unclocked, that since the last call."""
        raise NotImplementedError(f"{type(self).__name__} needs a method step(self, time, dt).")

    def wake_at(self, time: float) -> None:
        """Have `wake` called at this time. It replaces an earlier request; `math.inf` cancels."""
        self._wake_time = time

    def wake(self, time: float) -> None:
        """Runs at the time given to `wake_at`, before any step at the same instant."""

    def warn(self, message: str) -> None:
        """Add a warning to the run's result. The component's name and the time are added to it."""
        self._warnings.append(message)

    def save_extra(self) -> Any:
        """What the component remembers beyond its declarations, as data that JSON can hold."""
        return None

    def restore_extra(self, saved: Any) -> None:
        """Take back what `save_extra` returned."""
