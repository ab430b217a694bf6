"""The public door for exporting an FMU."""

import os
from collections.abc import Sequence
from pathlib import Path

from ..modeling.model import Model
from .models import standalone_model_fmu
from .packaging import FmuOptions, deliver


def export_fmu(
    block: Model,
    path: str | os.PathLike[str],
    *,
    fmi: int = 2,
    platforms: Sequence[str] = (),
    model_exchange: bool = False,
) -> Path:
    """Write `block` as an FMU whose start values are the values given to it.

    `platforms` takes names such as "x86_64-windows", or "all"; without any, the FMU is for this machine.
    With `model_exchange` it offers Model Exchange beside co-simulation.
    """
    options = FmuOptions(
        fmi, (platforms,) if isinstance(platforms, str) else tuple(platforms), model_exchange
    )
    return deliver(standalone_model_fmu(block, options), Path(path))
