"""The Picard-Fuchs operator of a block: one equation of higher order, on its maximal cut at eps = 0."""

from collections.abc import Sequence
from functools import reduce
from itertools import product

from ibpred.algebra.linear import null_vectors
from ibpred.algebra.rational import RationalFunction, irreducible_factors
from ibpred.bases.canonical.line.diagonal import ExponentReader, NoEpsForm, sections
from ibpred.bases.canonical.line.lines import BlockSystem, PencilLine
from ibpred.kinematics.model import DIMENSION

_ExactBlock = list[list[RationalFunction]]


def picard_fuchs(system: BlockSystem, block: Sequence[int]) -> tuple[int, str, list[RationalFunction]] | None:
    """The master, variable and coefficients of a lowest operator, of order two or more."""
    masters, zero = [system.masters[i] for i in block], system.point.zero
    for name in system.variables:
        rows = system.connection.matrices[name]
        entries = iter(system.exact([rows[x].get(y, zero) for x, y in product(masters, masters)]))
        if matrix := _at_zero([[next(entries) for _ in block] for _ in block], system.d0):
            operators = [(i, _annihilator(matrix, k, name)) for k, i in enumerate(block)]
            if higher := [each for each in operators if len(each[1]) > 2]:
                place, coefficients = min(
                    higher, key=lambda each: (len(each[1]), each[1][-1].numerator_terms())
                )
                return place, name, coefficients
    return None


def excludes_eps_form(system: BlockSystem, variable: str, coefficients: Sequence[RationalFunction]) -> bool:
    """The test of `diagonal.py` holds for the operator too, where no other master hides the differential."""
    pencil, order = system.pencil(), len(coefficients) - 1
    zero, leading = 0 * pencil.random(), coefficients[-1].numerator
    factors = [
        x for x, _ in irreducible_factors(leading)[1] if variable in RationalFunction(x).free_symbols()
    ]
    line = PencilLine(pencil, {x: zero + (x == variable) for x in system.variables}, zero, [None, *factors])
    slope, below = -(line.t**-2), line.restricted(leading)
    matrix = {k: {k + 1: slope} for k in range(order - 1)}
    matrix[order - 1] = {
        k: -slope * line.restricted(x.numerator) / below for k, x in enumerate(coefficients[:-1]) if x
    }
    try:
        sections(matrix, line, ExponentReader(zero))
    except NoEpsForm as error:
        return error.impossible
    return False


def _at_zero(matrix: _ExactBlock, d0: int) -> _ExactBlock | None:
    """The limit eps = 0, once the masters are multiplied by powers of eps that leave no pole."""
    eps, places = RationalFunction.symbol(DIMENSION) - d0, range(len(matrix))

    def order(function: RationalFunction) -> int:
        shifted = function.substitute({DIMENSION: eps + 2 * d0})
        k = shifted.symbols.index(DIMENSION)
        above, below = (min(int(m[k]) for m in x.monoms()) for x in (shifted.numerator, shifted.denominator))
        return above - below

    orders = {(i, j): order(matrix[i][j]) for i, j in product(places, places) if matrix[i][j]}
    powers = [0 for _ in places]
    for _, ((i, j), k) in product(places, orders.items()):
        powers[i] = max(powers[i], powers[j] - k)
    if any(k + powers[i] < powers[j] for (i, j), k in orders.items()):
        return None
    return [
        [(matrix[i][j] * eps ** (powers[i] - powers[j])).substitute({DIMENSION: d0}) for j in places]
        for i in places
    ]


def _annihilator(matrix: _ExactBlock, place: int, variable: str) -> list[RationalFunction]:
    """The polynomial coefficients of the first relation among a master's derivatives."""
    one = RationalFunction.constant(1)
    derivatives = [[one * (k == place) for k in range(len(matrix))]]
    while not (relations := null_vectors(derivatives, one)):
        last = derivatives[-1]
        derivatives.append(
            [
                sum((y * row[k] for y, row in zip(last, matrix, strict=True)), _derivative(x, variable))
                for k, x in enumerate(last)
            ]
        )
    common = reduce(lambda total, x: total * RationalFunction((x * total).denominator), relations[0], one)
    return [x * common for x in relations[0]]


def _derivative(function: RationalFunction, variable: str) -> RationalFunction:
    if variable not in function.symbols:
        return function * 0
    above, below, k = function.numerator, function.denominator, function.symbols.index(variable)
    return RationalFunction(above.derivative(k) * below - above * below.derivative(k), below * below)
