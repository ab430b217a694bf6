"""The FMU of a `Model`."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..foundation.cache import content_key
from ..foundation.errors import InputError
from ..modeling.flat import FlatModel
from ..modeling.flattening import flatten
from ..modeling.model import Model
from .packaging import FmuOptions, fmu_by_key
from .source import FmuSource


def model_fmu(model: Model) -> Path:
    """The FMU that runs a model in this process, built on first use and then kept in the cache.

    Its start values are the declared defaults, so one file serves for all values that do not shape the
    equations. The importer sets those.
    """
    flat = flatten(model)
    return fmu_by_key(flat.fingerprint, lambda: _source_of(flat), FmuOptions())


def standalone_model_fmu(model: Model, options: FmuOptions) -> Path:
    """The cached FMU that starts with the values given to the model."""
    flat = flatten(model)
    starts = given_scalars(flat)
    key = content_key(flat.fingerprint, ascii(sorted(starts.items())))
    return fmu_by_key(key, lambda: with_starts(_source_of(flat), starts), options)


def given_scalars(flat: FlatModel) -> dict[str, float]:
    return {
        name: float(value)
        for variable in flat.variables
        if variable.name in flat.given
        for name, value in zip(variable.elements, np.ravel(flat.given[variable.name]), strict=True)
    }


def with_starts(source: FmuSource, starts: Mapping[str, float]) -> FmuSource:
    settable = {scalar.name for scalar in source.scalars if scalar.start is not None}
    for name in starts:
        if name not in settable:
            raise InputError(
                f"{source.name}.{name} follows from the equations, so it takes no start value. "
                "Set a parameter, an input or a state instead."
            )
    scalars = (replace(one, start=starts[one.name]) if one.name in starts else one for one in source.scalars)
    return replace(source, scalars=tuple(scalars))


def _source_of(flat: FlatModel) -> FmuSource:
    from ..modeling.reduction import reduce_model
    from .equations import model_source

    return model_source(reduce_model(flat))
