"""The polynomial U + F of each sector, modulo the first prime of the generic point, or exactly."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from flint import nmod_mpoly, nmod_mpoly_ctx

from ibpred.algebra.linear import Minors
from ibpred.algebra.rational import RationalFunction
from ibpred.family.at_point import FamilyAtPoint, once_per_frame
from ibpred.family.model import Family, lines
from ibpred.family.quadrics import Quadric, convention, quadric

MOST_EXPANDED = 20  # lines; a larger top sector is not expanded for the sake of a small one

_AnyMatrix = Sequence[Sequence[Any]]


class Term(NamedTuple):
    sector: int  # the lines whose Feynman parameters occur
    factors: tuple[int, ...]  # the same in ascending order, each as often as its power
    value: int


class Symanzik:
    """U + F, with one Feynman parameter for each Quadric. U has degree L and F has degree L + 1."""

    def __init__(self, frame: FamilyAtPoint) -> None:
        self.loops, self.prime = frame.loops, frame.tape.prime
        self.quadrics = [quadric(frame, j) for j in range(frame.size)]
        self._gram = [[x.value for x in row] for row in frame.gram]
        self._tops = frame.family.top_sectors
        self._terms: dict[int, list[Term]] = {}

    def terms(self, sector: int) -> list[Term]:
        """A sector's terms, those of U first. One expansion serves all subsectors."""
        top = next((top for top in self._tops if sector & ~top == 0), sector)
        if top.bit_count() > MOST_EXPANDED:
            top = sector
        if top not in self._terms:
            self._terms[top] = self._expand(top)
        absent = top & ~sector
        return [term for term in self._terms[top] if not term.sector & absent]

    def _expand(self, sector: int) -> list[Term]:
        positions = lines(sector)
        terms = []
        for polynomial in self._polynomials([self.quadrics[j] for j in positions]) if sector else ():
            for exponents, value in polynomial.terms():
                powers = [(j, int(power)) for j, power in zip(positions, exponents, strict=True) if power]
                factors = tuple(j for j, power in powers for _ in range(power))
                terms.append(Term(sum(1 << j for j, _ in powers), factors, int(value)))
        return terms

    def _polynomials(self, quadrics: list[Quadric]) -> tuple[nmod_mpoly, nmod_mpoly]:
        ring = nmod_mpoly_ctx.get(("x", len(quadrics)), modulus=self.prime)
        zero, parameters = ring.constant(0), ring.gens()
        loops, legs = range(self.loops), range(len(self._gram))

        def total(values: list[int]) -> nmod_mpoly:
            return sum((x * value for x, value in zip(parameters, values, strict=True) if value), zero)

        m = [[total([each.loops[i][k].value for each in quadrics]) for k in loops] for i in loops]
        q = [[total([each.legs[i][a].value for each in quadrics]) for a in legs] for i in loops]
        return _u_and_f(m, q, total([each.constant.value for each in quadrics]), self._gram)


def exact_u_and_f(family: Family, parameters: Mapping[int, str]) -> tuple[RationalFunction, RationalFunction]:
    """U and F of the lines at these positions, with the signs that lines written as q^2 - m^2 give."""
    symbols, sign = (*parameters.values(), *family.kinematics.symbols), convention(family) or 1
    rows = [
        [RationalFunction.symbol(name, symbols) * x * sign for x in (*line.coefficients, line.constant)]
        for name, line in ((name, family.denominators[j]) for j, name in parameters.items())
    ]
    *sums, constant = (sum(column[1:], column[0]) for column in zip(*rows, strict=True))
    form = {(i, j): x if i == j else x / 2 for (i, j), x in zip(family.scalar_products, sums, strict=True)}
    loops, size = len(family.loop_momenta), len(family.momenta)
    matrix = [[form[min(i, j), max(i, j)] for j in range(size)] for i in range(loops)]
    m, q = [row[:loops] for row in matrix], [row[loops:] for row in matrix]
    return _u_and_f(m, q, constant, family.kinematics.gram)


def _u_and_f(m: _AnyMatrix, q: _AnyMatrix, constant: Any, gram: _AnyMatrix) -> tuple[Any, Any]:
    """U = det M and F = Q adj(M) Q - U J, where the sum of x_j D_j is l M l + 2 l Q p + J."""
    loops, legs, zero = range(len(m)), range(len(gram)), constant * 0
    minors: Minors[int, Any] = Minors(lambda i, k: m[i][k])
    u, others = minors(tuple(loops), tuple(loops)), [tuple(k for k in loops if k != i) for i in loops]
    f = -u * constant
    for i in loops:
        lowered = [sum((q[i][a] * gram[a][b] for a in legs), zero) for b in legs]
        for k in loops:
            cofactor = (-1) ** (i + k) * minors(others[i], others[k]) if others[i] else 1
            f += cofactor * sum((lowered[b] * q[k][b] for b in legs), zero)
    return u, f


symanzik_of = once_per_frame(Symanzik)  # the one that all users of a frame share
