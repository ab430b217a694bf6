"""NumPy's functions of each element that C lacks."""

# mypy: ignore-errors
import math
import sys

import numpy as np

LARGEST = sys.float_info.max


def clip(a, a_min=None, a_max=None, *, min=None, max=None):
    a_min, a_max = min if a_min is None else a_min, max if a_max is None else a_max
    if a_min is None and a_max is None:
        return np.copy(a)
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


def fmax(a, b, /):
    return np.where(np.isnan(a), b, np.where(np.isnan(b), a, np.maximum(a, b)))


def fmin(a, b, /):
    return np.where(np.isnan(a), b, np.where(np.isnan(b), a, np.minimum(a, b)))


def select(condlist, choicelist, default=0):
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = np.where(condition, choice, default)
    return default
