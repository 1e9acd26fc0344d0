"""Elementary functions, where the libraries' own would be slow to call or to import.

exp and log are for compiled loops, which a call to the library's stops vectorising. Importing
`scipy.special` for the other two would add a tenth to a small build.
"""

import math
from statistics import NormalDist

import numpy as np

from marine_atlas.arrays import Floats
from marine_atlas.compiling import compiled

_FRACTION_BITS, _BIAS = 52, 1023
_ROOT_OF_A_HALF = int(np.sqrt(0.5).view(np.int64))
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
def exp_and_less_one(x: float) -> tuple[float, float]:
    """exp and expm1, with `x` held within 700 of zero: a power of 2, and Taylor's series."""
    x = -_MOST_EXPONENT if x < -_MOST_EXPONENT else x
    x = _MOST_EXPONENT if x > _MOST_EXPONENT else x
    twos = np.floor(x * (1 / _LOG2_HIGH) + 0.5) if x == x else 0.0
    rest = x - twos * _LOG2_HIGH - twos * _LOG2_LOW
    square, odd, even = rest * rest, 0.0, 0.0
    for order in range(12, -1, -2):
        odd, even = odd * square + _EXPM1[order], even * square + _EXPM1[order + 1]
    power = np.int64(np.int64(twos) + _BIAS << _FRACTION_BITS).view(np.float64)
    above = power * (odd * rest + even * square)
    return above + power, above + (power - 1)


@compiled
def log(x: float) -> float:
    """Of a positive, finite number: its exponent, and the series of artanh for the rest."""
    bits = np.float64(x).view(np.int64)
    twos = bits - _ROOT_OF_A_HALF >> _FRACTION_BITS
    rest = np.int64(bits - (twos << _FRACTION_BITS)).view(np.float64)
    ratio = (rest - 1) / (rest + 1)
    q, c = ratio * ratio, _LOG
    series = c[5] + q * (c[6] + q * (c[7] + q * (c[8] + q * (c[9] + q * c[10]))))
    series = c[0] + q * (c[1] + q * (c[2] + q * (c[3] + q * (c[4] + q * series))))
    return twos * (_LOG2_HIGH + _LOG2_LOW) + ratio * series
