"""Counting the steps, and why each ended where it did."""

import numpy as np

from .constants import Count, Ticks

BUCKETS = 4096


class Tally:
    """Keeps totals, and a history of bounded size: of each run of `stride` steps, the shortest."""

    def __init__(self, reasons: list[str], counts: np.ndarray, history: np.ndarray) -> None:
        self.reasons = reasons
        self.counts = counts  # one for each reason
        self.history = history  # rows of end, size and reason; unused ones are zero
        self.accepted = 0
        self.longest = 0
        self.bucket = 0
        self.in_bucket = 0
        self.stride = 1

    def count(self, end: Ticks, size: Ticks, reason: Count) -> None:
        self.accepted += 1
        self.counts[reason] += 1
        self.longest = max(self.longest, size)
        if not self.in_bucket or size < self.history[self.bucket, 1]:
            self.history[self.bucket, 0] = end
            self.history[self.bucket, 1] = size
            self.history[self.bucket, 2] = reason
        self.in_bucket += 1
        if self.in_bucket == self.stride:
            self.in_bucket = 0
            self.bucket += 1
            if self.bucket == self.history.shape[0]:
                self._halve()

    def _halve(self) -> None:
        self.bucket //= 2
        for row in range(self.bucket):
            shorter = 2 * row + (self.history[2 * row + 1, 1] < self.history[2 * row, 1])
            for column in range(3):
                self.history[row, column] = self.history[shorter, column]
        np.asarray(self.history)[self.bucket :] = 0
        self.stride *= 2
