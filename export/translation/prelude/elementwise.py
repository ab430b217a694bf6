"""NumPy's functions of each element that C lacks."""

# mypy: ignore-errors
import math
import sys

import numpy as np

LARGEST = sys.float_info.max


def clip(a, a_min=None, a_max=None):
    a = a if a_min is None else np.maximum(a, a_min)
    return a if a_max is None else np.minimum(a, a_max)


def array_clip(a, min=None, max=None):
    return clip(a, min, max)


def square(x):
    return np.multiply(x, x)


def negative(x, /):
    return -np.asarray(x)


def deg2rad(x, /):
    return np.multiply(x, math.pi / 180.0)


def rad2deg(x, /):
    return np.multiply(x, 180.0 / math.pi)


def heaviside(x1, x2, /):
    x = np.multiply(x1, 1.0)
    return np.where(x == 0, x2, np.where(x > 0, 1.0, np.where(x < 0, 0.0, x)))


def nan_to_num(x, *, nan=0.0, posinf=None, neginf=None):
    x = np.asarray(x)
    if x.dtype != float:
        return np.copy(x)
    highest, lowest = LARGEST if posinf is None else posinf, -LARGEST if neginf is None else neginf
    return np.where(np.isnan(x), nan, np.where(x == math.inf, highest, np.where(x == -math.inf, lowest, x)))


def isclose(a, b, rtol=1e-5, atol=1e-8):
    is_near = np.abs(np.subtract(a, b)) <= atol + rtol * np.abs(b)
    return np.logical_or(np.logical_and(is_near, np.isfinite(b)), np.asarray(a) == np.asarray(b))
