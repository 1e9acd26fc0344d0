"""Elementary functions, where the libraries' own would be slow to call or to import.

exp and log are for lanes, which the library's would take one at a time. Importing
`scipy.special` for the others would add a tenth to a small build.
"""

import math
from statistics import NormalDist

import numpy as np

from marine_atlas.arrays import Floats
from marine_atlas.compiling import compiled, lanes
from marine_atlas.compiling.lanes import Lanes

_FRACTION_BITS, _BIAS = 52, 1023
_ROOT_OF_A_HALF_TO_ONE = int(np.float64(1).view(np.int64) - np.sqrt(0.5).view(np.int64))
_SINGLE_ROOT_OF_A_HALF = int(np.sqrt(np.float32(0.5)).view(np.int32))
# With this added, a number is rounded to a whole one, which its last bits hold.
_WHOLE = 1.5 * 2**52
_BITS_OF_WHOLE = int(np.float64(_WHOLE).view(np.int64))
# log 2 in two parts, of which the first times any exponent is exact.
_LOG2_HIGH = round(math.log(2) * 2**32) / 2**32
_LOG2_LOW = -4.2009150726810846e-11
_MOST_EXPONENT = 700.0
_EXPM1 = tuple(1 / math.factorial(order) for order in range(1, 15))
_LOG = tuple(2 / odd for odd in range(1, 23, 2))


def exprel(x: Floats) -> Floats:
    """(exp(x) - 1) / x, which is 1 at zero."""
    with np.errstate(over="ignore"):
        return np.divide(np.expm1(x), x, out=np.ones(np.shape(x)), where=x != 0)


def normal_deviations(confidences: tuple[float, ...]) -> Floats:
    """How many on either side of the mean hold each share of a normal distribution."""
    return np.array([NormalDist().inv_cdf((1 + own) / 2) for own in confidences])


@compiled
def exp_and_less_one(x: Lanes) -> tuple[Lanes, Lanes]:
    """exp and expm1, with `x` held within 700 of zero: a power of 2, and Taylor's series."""
    add = lanes.multiply_add
    x = lanes.lower(
        lanes.higher(x, lanes.filled(-_MOST_EXPONENT, x)), lanes.filled(_MOST_EXPONENT, x)
    )
    shifted = add(x, 1 / _LOG2_HIGH, _WHOLE + _BIAS)
    twos = shifted - (_WHOLE + _BIAS)
    rest = add(twos, -_LOG2_LOW, add(twos, -_LOG2_HIGH, x))
    square, odd, even = rest * rest, lanes.filled(_EXPM1[12], x), lanes.filled(_EXPM1[13], x)
    for order in range(10, -1, -2):
        odd, even = add(odd, square, _EXPM1[order]), add(even, square, _EXPM1[order + 1])
    power = lanes.reinterpret(lanes.reinterpret(shifted, np.uint64) << _FRACTION_BITS, np.float64)
    above = power * add(odd, rest, even * square)
    return above + power, above + (power - 1)


@compiled
def log(x: Lanes) -> Lanes:
    """Of positive, finite numbers: the exponent, and the series of artanh for the rest."""
    bits = lanes.reinterpret(x, np.uint64)
    exponent = (bits + _ROOT_OF_A_HALF_TO_ONE) >> _FRACTION_BITS
    rest = lanes.reinterpret(bits - ((exponent - _BIAS) << _FRACTION_BITS), np.float64)
    twos = lanes.reinterpret(exponent + _BITS_OF_WHOLE, np.float64) - (_WHOLE + _BIAS)
    ratio = (rest - 1) / (rest + 1)
    square = ratio * ratio
    fourth, odd, even = square * square, lanes.filled(_LOG[9], x), lanes.filled(_LOG[10], x)
    for order in range(8, -1, -2):
        odd = lanes.multiply_add(odd, fourth, _LOG[order - 1]) if order else odd
        even = lanes.multiply_add(even, fourth, _LOG[order])
    series = lanes.multiply_add(odd, square, even)
    return lanes.multiply_add(ratio, series, twos * (_LOG2_HIGH + _LOG2_LOW))


@compiled
def single_log(x: Lanes) -> Lanes:
    """As `log`, for lanes in single precision."""
    bits = lanes.reinterpret(x, np.int32)
    twos = (bits - _SINGLE_ROOT_OF_A_HALF) >> 23
    rest = lanes.reinterpret(bits - (twos << 23), np.float32)
    ratio = (rest - 1) / (rest + 1)
    series = lanes.filled(np.float32(_LOG[4]), x)
    for order in range(3, -1, -1):
        series = lanes.multiply_add(series, ratio * ratio, _LOG[order])
    return lanes.multiply_add(ratio, series, lanes.cast(twos, np.float32) * math.log(2))


@compiled
def log1p(x: Lanes) -> Lanes:
    """Of finite numbers over -1. What the sum rounds away is given back."""
    return log(1 + x) + (x - ((1 + x) - 1)) / (1 + x)
