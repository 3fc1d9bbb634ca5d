"""Arrays of long fixed-point numbers, on which NumPy's products are exact.

Axis 0 counts limbs: the number is the sum of a[k] / BASE^k. A limb is a whole number in a double, of at most
BASE/2 after `carry`. A product of two then has 38 bits, so that sums of MOST_TERMS products are exact.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import acb, arb
from numpy.typing import NDArray

Array = NDArray[Any]

BITS = 20
BASE = 2.0**BITS
MOST_TERMS = 1 << 14
NO_SIZE = -(1 << 40)  # the size of zero


def size_of(x: acb | arb) -> int:
    """The least e with |x| < 2^e."""
    mantissa, exponent = abs(x).mid().man_exp()
    return mantissa.bit_length() + int(exponent) if mantissa else NO_SIZE


def fixed(x: arb, shift: int) -> int:
    """x 2^shift, rounded down."""
    mantissa, exponent = map(int, x.mid().man_exp())
    return shifted(mantissa, exponent + shift)


def shifted(x: int, shift: int) -> int:
    return x << shift if shift >= 0 and x else x >> abs(shift)


def from_integers(integers: Sequence[int], count: int) -> Array:
    """The integers over BASE^(count - 1), which must be less than BASE/2."""
    pairs = (count + 1) // 2  # two limbs are five bytes
    half = 1 << BITS * count - 1
    data = b"".join([(x + half).to_bytes(5 * pairs, "big") for x in integers])
    both = np.frombuffer(data, np.uint8).reshape(-1, pairs, 5) @ 256.0 ** np.arange(4, -1, -1)
    limbs = np.stack(np.divmod(both.T, BASE), 1).reshape(2 * pairs, -1)[-count:]
    limbs[0] -= BASE / 2
    return carry(limbs)


def from_complex(values: Sequence[acb], sizes: Sequence[int], count: int) -> Array:
    """Each value over 2^size."""
    point = BITS * (count - 1)
    parts = [fixed(x, point - size) for z, size in zip(values, sizes, strict=True) for x in (z.real, z.imag)]
    return np.ascontiguousarray(from_integers(parts, count)).view(complex)


def to_integers(limbs: Array) -> Array:
    """The real and imaginary parts, times BASE^(count - 1)."""
    whole = np.zeros(2 * limbs.shape[1], object)
    for limb in limbs.view(float).astype(np.int64):
        whole = (whole << BITS) + limb.astype(object)
    return whole


def to_complex(parts: Array, sizes: Sequence[int]) -> list[acb]:
    """Each pair of integers times 2^size."""
    pairs = zip(parts.reshape(-1, 2).tolist(), sizes, strict=True)
    return [acb(arb((real, size)), arb((imag, size))) for (real, imag), size in pairs]


def from_doubles(values: Array, count: int) -> Array:
    limbs = np.empty((count, *values.shape), complex)
    for limb in limbs:
        np.rint(values.view(float), out=limb.view(float))
        values = (values - limb) * BASE
    return limbs


def to_doubles(limbs: Array) -> Array:
    """Leading limbs may cancel, and do so exactly."""
    total: Array = limbs[0].copy()
    for k in range(1, len(limbs)):
        total += limbs[k] * BASE**-k
    return total


def product(a: Array, b: Array) -> Array:
    total = a[0] * b
    for k in range(1, len(a)):
        total[k:] += a[k] * b[:-k]
    return carry(total)


def scaled_up(limbs: Array, bits: int, count: int) -> Array:
    """The first `count` limbs of the numbers times 2^bits, before `carry`. Leading limbs cancel exactly."""
    places, rest = divmod(bits, BITS)
    raised = np.zeros((count, *limbs.shape[1:]), complex)
    kept = limbs[places : places + count]
    raised[: len(kept)] = kept * 2.0**rest
    raised[0] = to_doubles(limbs[: places + 1]) * 2.0**bits
    return raised


def scaled_down(limbs: Array, bits: Array) -> Array:
    """Each number, which must not exceed 1, over 2^bits."""
    places, rest = np.divmod(-bits, BITS)
    raised = carry(limbs * 2.0**rest)
    origins = np.arange(len(limbs))[:, None] + places
    return np.where(origins >= 0, np.take_along_axis(raised, np.maximum(origins, 0), 0), 0)


def carry(limbs: Array) -> Array:
    """Bring all limbs but the first to at most BASE/2, in place."""
    parts = limbs.view(float)
    for k in range(len(parts) - 1, 0, -1):
        excess = np.rint(parts[k] * (1 / BASE))
        parts[k - 1] += excess
        parts[k] -= excess * BASE
    return limbs
