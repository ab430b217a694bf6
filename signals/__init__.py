"""Time series: writing and reading results, measured data, metrics and plots."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .csv_writer import CsvWriter
from .metrics import METRIC_KINDS, Metric, MetricSink
from .parquet import ParquetWriter, write_parquet
from .plotting import plot
from .results import read_results
from .rows import Column, Rows, RowSink

if TYPE_CHECKING:
    from .measured import MeasuredData, ReadOptions, read_measured

__all__ = [
    "METRIC_KINDS",
    "Column",
    "CsvWriter",
    "MeasuredData",
    "Metric",
    "MetricSink",
    "ParquetWriter",
    "ReadOptions",
    "RowSink",
    "Rows",
    "plot",
    "read_measured",
    "read_results",
    "write_parquet",
]


def __getattr__(name: str) -> Any:
    """The reader of measured data loads on first use, since most runs have none."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(".measured", __name__), name)
