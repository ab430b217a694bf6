"""The report: one page that opens offline, made from result folders alone."""

from .writing import write_report

__all__ = ["write_report"]
