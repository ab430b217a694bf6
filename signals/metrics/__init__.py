"""Numbers that sum up a signal, weighted by time."""

from .metric import METRIC_KINDS, Metric, MetricSink

__all__ = ["METRIC_KINDS", "Metric", "MetricSink"]
