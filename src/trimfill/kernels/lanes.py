"""Eight numbers that a kernel works on at once, and the elementary functions of them.

In plain Python `Lanes` is a NumPy array. In machine code it is a vector in registers (`compiler_lanes.py`).
Each lane sees the same rounded operations either way, so results do not depend on the processor.
Lanes have + − × ÷ and the functions here, and no operator such as `+=`.
"""

import math

import numpy as np

from trimfill.arrays import Floats
from trimfill.kernels.jit import inlined

Lanes = Floats
LANES = 8

_LN2 = math.log(2)
# Adding this to a number of moderate size rounds it to a whole one.
ROUNDER = 1.5 * 2**52
# Least-squares polynomials, lowest power first. Their relative errors are below 2e-7, 2e-7 and 2e-6.
_POWER_OF_TWO = (
    1.00000007103,
    0.693146949161,
    0.240221217536,
    0.05550742616,
    0.0096754597455,
    0.0013266970387,
)
_ATANH = (2.00000023622, 0.666522520364, 0.412955141491)
_TAIL_LOW = (0.0997355780616, 0.0997320649033, 0.0936528994974, 0.0789586866088)
_TAIL_HIGH = (0.0763059848014, 0.00305390257909, 0.0886389805172, -0.0400787767491)


def spread(value: float) -> Lanes:
    return np.full(LANES, value)


def load(array: Floats, slot: int) -> Lanes:
    """A flat array holds lanes one after another, and `slot` counts them."""
    return np.array(array[LANES * slot : LANES * (slot + 1)])


def store(array: Floats, slot: int, values: Lanes) -> None:
    array[LANES * slot : LANES * (slot + 1)] = values


def if_less(a: Lanes | float, b: Lanes | float, then: Lanes | float, otherwise: Lanes | float) -> Lanes:
    return np.where(a < b, then, otherwise)


def largest(values: Lanes) -> float:
    """A NaN counts only if every lane has one."""
    return float(np.fmax.reduce(values))


def sqrt(x: Lanes) -> Lanes:
    return np.sqrt(x)


def two_to_the(whole: Lanes) -> Lanes:
    return ((whole + (ROUNDER + 1023)).view(np.int64) << 52).view(np.float64)


def binary_exponent(positive: Lanes) -> Lanes:
    return (positive.view(np.uint64) >> 52) - 1023.0


@inlined
def at_least(x: Lanes, least: Lanes | float) -> Lanes:
    return if_less(least, x, x, least)


@inlined
def at_most(x: Lanes, ceiling: Lanes | float) -> Lanes:
    return if_less(x, ceiling, x, ceiling)


@inlined
def magnitude(x: Lanes) -> Lanes:
    return at_least(x, 0.0 - x)


@inlined
def floor(x: Lanes) -> Lanes:
    nearest = (x + ROUNDER) - ROUNDER
    return nearest - if_less(x, nearest, 1.0, 0.0)


@inlined
def exp(x: Lanes) -> Lanes:
    """It stays within e^±300, so that products of two results are ordinary numbers."""
    x = at_most(at_least(x, -300.0), 300.0) * (1 / _LN2)
    whole = (x + ROUNDER) - ROUNDER
    r, c = x - whole, _POWER_OF_TWO
    r2 = r * r
    return two_to_the(whole) * (c[0] + c[1] * r + r2 * (c[2] + c[3] * r + r2 * (c[4] + c[5] * r)))


@inlined
def log(x: Lanes) -> Lanes:
    whole = binary_exponent(x * math.sqrt(2))
    power = two_to_the(whole)
    s, c = (x - power) / (x + power), _ATANH
    s2 = s * s
    return whole * _LN2 + s * (c[0] + s2 * (c[1] + s2 * c[2]))


@inlined
def scaled_tail(z: Lanes) -> Lanes:
    """Φ(−|z|) × exp(z²/2)."""
    t, a, b = 4.0 / (4.0 + magnitude(z)), _TAIL_LOW, _TAIL_HIGH
    t2 = t * t
    low, high = a[0] + a[1] * t + t2 * (a[2] + a[3] * t), b[0] + b[1] * t + t2 * (b[2] + b[3] * t)
    return t * (low + t2 * t2 * high)


@inlined
def normal_cdf(z: Lanes) -> Lanes:
    tail = scaled_tail(z) * exp(-0.5 * z * z)
    return if_less(z, 0.0, tail, 1.0 - tail)
