"""A signal between its points: a parabola over each step, with jumps between steps."""

from dataclasses import dataclass

import numpy as np

_GAUSS_POINTS = 0.5 + np.sqrt(0.15) * np.array([-1.0, 0.0, 1.0])
_GAUSS_WEIGHTS = np.array([5.0, 8.0, 5.0]) / 18
_PREFERENCE_FOR_OWN_ENDS = 4.0


@dataclass(frozen=True)
class Pieces:
    """At the fraction `x` of a step the value is `first + (last - first) x + bulge x (x - 1)`."""

    start: np.ndarray
    end: np.ndarray
    first: np.ndarray
    last: np.ndarray
    bulge: np.ndarray

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, chosen: slice | np.ndarray) -> "Pieces":
        return Pieces(*(part[chosen] for part in (self.start, self.end, self.first, self.last, self.bulge)))

    def minus(self, other: "Pieces | float") -> "Pieces":
        if isinstance(other, Pieces):
            first, last, bulge = self.first - other.first, self.last - other.last, self.bulge - other.bulge
            return Pieces(self.start, self.end, first, last, bulge)
        return Pieces(self.start, self.end, self.first - other, self.last - other, self.bulge)

    def value_at(self, fraction: np.ndarray) -> np.ndarray:
        inside = self.first + (self.last - self.first) * fraction + self.bulge * fraction * (fraction - 1)
        return np.where(fraction == 1, self.last, inside)

    def time_at(self, fraction: np.ndarray) -> np.ndarray:
        return self.start + (self.end - self.start) * fraction

    def within(self, start: float, end: float) -> "Pieces":
        """The part from `start` to `end`, without the jumps at those two times."""
        kept = self[(self.end > start) & (self.start < end)]
        new_start, new_end = np.maximum(kept.start, start), np.minimum(kept.end, end)
        length = kept.end - kept.start
        low, high = (new_start - kept.start) / length, (new_end - kept.start) / length
        return Pieces(
            new_start, new_end, kept.value_at(low), kept.value_at(high), kept.bulge * (high - low) ** 2
        )

    def quadrature(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Times, values and weights that integrate the value's square, or its size, without error."""
        edges = np.stack([np.zeros(len(self)), *self._zeros(), np.ones(len(self))])
        edges = np.sort(np.nan_to_num(edges), axis=0)
        widths = np.diff(edges, axis=0)
        fractions = edges[:-1] + widths * _GAUSS_POINTS[:, None, None]
        weights = widths * (self.end - self.start) * _GAUSS_WEIGHTS[:, None, None]
        return self.time_at(fractions), self.value_at(fractions), weights

    def knots(self) -> tuple[np.ndarray, np.ndarray]:
        """Times and values, in order, of the ends, peaks and zeros. Between them the value is monotonic."""
        with np.errstate(all="ignore"):
            peak = _inside(0.5 - (self.last - self.first) / (2 * self.bulge))
        fractions = np.stack([np.zeros(len(self)), peak, *self._zeros(), np.ones(len(self))])
        values = self.value_at(fractions)
        values[2:4] = 0.0
        order = np.argsort(fractions, axis=0)
        fractions, values = (np.take_along_axis(part, order, axis=0) for part in (fractions, values))
        present = ~np.isnan(fractions.T)
        return self.time_at(fractions).T[present], values.T[present]

    def _zeros(self) -> tuple[np.ndarray, np.ndarray]:
        slope = self.last - self.first - self.bulge
        with np.errstate(all="ignore"):  # this form of the roots also holds for a straight piece
            half_sum = -(slope + np.copysign(np.sqrt(slope**2 - 4 * self.bulge * self.first), slope)) / 2
            return _inside(self.first / half_sum), _inside(half_sum / self.bulge)


def smooth_pieces(start: np.ndarray, end: np.ndarray, first: np.ndarray, last: np.ndarray) -> Pieces:
    """Pieces that follow the curvature which neighbouring steps show, and invent no peak at a corner."""
    length = end - start
    slope = (last - first) / length
    joined = np.isclose(last[:-1], first[1:], rtol=1e-12, atol=0)
    curvature = np.where(joined, np.diff(slope) / (length[:-1] + length[1:]), np.nan)
    bulge = _agreed_curvature(curvature) * length**2
    direction = np.sign(slope)
    earlier = np.append(direction[:1], np.where(joined, direction[:-1], direction[1:]))
    later = np.append(np.where(joined, direction[1:], direction[:-1]), direction[-1:])
    turns = (earlier * direction < 0) | (direction * later < 0) | (earlier * later < 0)
    rise = np.abs(last - first)
    return Pieces(start, end, first, last, np.where(turns, bulge, np.clip(bulge, -rise, rise)))


def _agreed_curvature(curvature: np.ndarray) -> np.ndarray:
    """For each step, the curvature at its two ends or, beside a corner or a jump, on its smooth side."""
    padded = np.pad(curvature, 2, constant_values=np.nan)
    left, right = padded[:-1], padded[1:]
    # The harmonic mean is the plain mean on a smooth stretch, and nearly nothing where one side is straight.
    with np.errstate(all="ignore"):
        means = np.where(np.sign(left) == np.sign(right), 2 / (1 / left + 1 / right), 0.0)
    discord = np.nan_to_num(np.abs(right - left), nan=np.inf)
    choice = np.argmin([discord[1:-1] / _PREFERENCE_FOR_OWN_ENDS, discord[:-2], discord[2:]], axis=0)
    # A pair to one side is a step away, so its trend is carried that far, within reason.
    with np.errstate(all="ignore"):
        trend = np.clip(np.nan_to_num(right / left, nan=1.0), 0.5, 2.0)
    return np.choose(choice, [means[1:-1], (means * trend)[:-2], (means / trend)[2:]])


def _inside(fraction: np.ndarray) -> np.ndarray:
    return np.where((fraction > 0) & (fraction < 1), fraction, np.nan)
