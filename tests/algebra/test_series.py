from fractions import Fraction

import pytest

from ibpred.algebra.generic import GenericPoint
from ibpred.algebra.reconstruction import Pole
from ibpred.algebra.series import InOneSymbol


def test_orders_of_zeros_and_poles():
    point = GenericPoint()
    d, s = point.symbol("d"), point.symbol("s")
    numbers = [
        (d - 4) ** 3 / s,
        s / (d * d - 16) ** 2,
        d - d,
        s + d,
        (2 * d - 7) * (d - 4) / (d - 4),
        (d + s) ** 40 - (4 + s) ** 40,
    ]
    assert InOneSymbol(point, numbers, "d").orders(4) == [3, -2, None, 0, 0, 1]
    assert InOneSymbol(point, numbers, "d").orders(Fraction(7, 2)) == [0, 0, None, 0, 1, 0]
    assert InOneSymbol(point, [], "d").orders(4) == []
    assert InOneSymbol(point, [s], "unused").orders(4) == [0]


def test_orders_with_other_symbols_fixed():
    point = GenericPoint()
    d, s = point.symbol("d"), point.symbol("s")
    assert InOneSymbol(point, [1 / (d - s), s - 4, (s * s - 16) / (s - 4)], "d").orders(4, {"s": 4}) == [
        -1,
        None,
        0,
    ]
    with pytest.raises(Pole):
        InOneSymbol(point, [d / (s - 4)], "d").orders(4, {"s": 4})


def test_slices_pass_through_the_generic_point():
    point = GenericPoint()
    d, s = point.symbol("d"), point.symbol("s")
    number = (d + s) ** 5 / (3 * d - s) ** 2
    ((above, below),) = InOneSymbol(point, [number], "d").slices()
    assert (above.degree(), below.degree()) == (5, 2)
    assert above(d.value) / below(d.value) == number.value
