"""The public door for exporting an FMU."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from ..foundation.errors import InputError
from ..foundation.toolchain import host_platform
from ..modeling.component import Component
from ..modeling.model import Model
from .packaging import FmuOptions, cached_fmu, deliver
from .refusal import Untranslatable
from .self_check.verdict import SelfCheck, require_match

if TYPE_CHECKING:
    from .self_check.of_system import Reference
    from .systems import SystemDesign


@dataclass(frozen=True)
class Export:
    """What was written. It can be passed wherever a path is taken."""

    path: Path
    platforms: tuple[str, ...]
    check: SelfCheck | None
    """None if it was skipped."""
    built_in: tuple[str, ...] = ()
    """The parameters that shaped the code, and so keep their values."""
    obstacle: str | None = None
    """If it embeds Python: the line that kept it from being native code."""
    needs: tuple[str, ...] = ()
    """What the machine that runs it must have."""

    @property
    def native(self) -> bool:
        return self.obstacle is None

    def __fspath__(self) -> str:
        return os.fspath(self.path)


@dataclass(frozen=True)
class _Order:
    path: Path
    options: FmuOptions
    tolerance: float | None
    check: bool = True

    def __post_init__(self) -> None:
        if self.path.suffix.lower() != ".fmu" or self.path.is_dir():
            raise InputError(
                f"Cannot write an FMU to {self.path}. Give the name of a file that ends in .fmu."
            )
        if self.tolerance is not None and not 0 < self.tolerance < math.inf:
            raise InputError(f"The tolerance must be a positive number, not {self.tolerance}.")

    def fulfil(
        self, name: str, build: Callable[[FmuOptions], Path], compare: Callable[[Path], SelfCheck]
    ) -> Export:
        """Nothing reaches the user's path before it has passed."""
        built, host = build(self.options), host_platform().name
        platforms = self.options.platforms or (host,)
        verdict = None
        if self.check:
            from .self_check.recording import validate

            validate(built)
            # An FMU for other machines cannot run here, so the same source is built for this one too.
            verdict = compare(built if host in platforms else build(replace(self.options, platforms=())))
            require_match(verdict, name)
        return Export(deliver(built, self.path), platforms, verdict)


def export_fmu(
    block: Model | Component,
    path: str | os.PathLike[str],
    *,
    fmi: int = 2,
    platforms: Sequence[str] = (),
    model_exchange: bool = False,
    native: bool = False,
    check: bool = True,
    tolerance: float | None = None,
) -> Export:
    """Write `block` as an FMU whose start values are the values given to it.

    `platforms` takes names such as "x86_64-windows", or "all"; without any, the FMU is for this machine.
    With `model_exchange` a `Model` is offered for Model Exchange beside co-simulation. A `Component` becomes
    C where it can, and otherwise embeds Python; with `native` it raises `Untranslatable` instead.

    The FMU is first validated and run beside the original. A relative difference above `tolerance` (by
    default 1e-12 for a `Component`, 1e-5 for a `Model`) raises `ExportMismatch`, and no file is written.
    """
    order = _Order(Path(path), _options(fmi, platforms, model_exchange), tolerance, check)
    if isinstance(block, Component):
        return _export_component(block, order, native)
    if not isinstance(block, Model):
        hint = f" Make one first, as in {block.__name__}()." if isinstance(block, type) else ""
        raise InputError(f"Only a Model or a Component can be exported, not {block!r}.{hint}")
    from .models import standalone_model_fmu

    def compare(built: Path) -> SelfCheck:
        from .self_check.of_model import check_model

        return check_model(built, block, tolerance)

    return order.fulfil(type(block).__name__, lambda options: standalone_model_fmu(block, options), compare)


def component_fmu(component: Component) -> Path:
    """The native FMU that runs a component in this process, with its values as start values. It is cached."""
    from ..participants.component_record import configured
    from .components.native import native_source

    return cached_fmu(native_source(configured(component, {})), FmuOptions(3))


def export_system(
    design: SystemDesign,
    reference: Callable[[float], Reference],
    path: str | os.PathLike[str],
    *,
    fmi: int,
    platforms: Sequence[str],
    model_exchange: bool,
    tolerance: float | None,
) -> Export:
    """`reference` gives the co-simulation that the FMU must match, at a given tolerance."""
    from .self_check.of_system import check_system
    from .systems.assembly import system_source

    order = _Order(Path(path), _options(fmi, platforms, model_exchange), tolerance)
    source = system_source(design)
    return order.fulfil(
        design.name,
        lambda options: cached_fmu(source, options),
        lambda built: check_system(built, design, reference, tolerance),
    )


def _options(fmi: int, platforms: Sequence[str], model_exchange: bool) -> FmuOptions:
    return FmuOptions(fmi, (platforms,) if isinstance(platforms, str) else tuple(platforms), model_exchange)


def _export_component(component: Component, order: _Order, insist: bool) -> Export:
    from ..participants.component_record import configured, describe_component
    from .components.native import native_source
    from .self_check.of_component import check_component

    component = configured(component, {})
    describe_component(component)  # refuses what could not be a participant either
    obstacle = None
    try:
        source = native_source(component)
        build: Callable[[FmuOptions], Path] = lambda options: cached_fmu(source, options)  # noqa: E731
    except Untranslatable as refusal:
        if insist:
            raise
        from .embedded.packaging import EmbeddedComponent, embedded_platforms

        embedded, obstacle = EmbeddedComponent(component), str(refusal)
        source, build = embedded.source, embedded.fmu
        platforms = tuple(platform.name for platform in embedded_platforms(order.options))
        order = replace(order, options=replace(order.options, platforms=platforms))

    def compare(built: Path) -> SelfCheck:
        return check_component(
            built, component, source.scalars, native=obstacle is None, tolerance=order.tolerance
        )

    done = order.fulfil(source.name, build, compare)
    return replace(done, built_in=tuple(source.fixed_values), obstacle=obstacle, needs=source.needs)
