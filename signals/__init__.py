"""Time series: writing and reading results, measured data, metrics and plots."""

from .csv_writer import CsvWriter, write_table
from .measured import MeasuredData, ReadOptions, read_measured
from .metrics import METRIC_KINDS, Metric, MetricSink
from .parquet import ParquetWriter, write_parquet
from .plotting import plot
from .results import read_results
from .rows import Column, Rows, RowSink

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
    "write_table",
]
