"""The polynomial U + F of each sector, modulo the first prime of the generic point."""

from functools import cached_property
from typing import NamedTuple

from flint import nmod_mpoly, nmod_mpoly_ctx

from ibpred.family.frame import Frame
from ibpred.family.model import lines
from ibpred.family.quadrics import Quadric, quadric


class Term(NamedTuple):
    sector: int  # the lines whose Feynman parameters occur
    factors: tuple[int, ...]  # the same in ascending order, each as often as its power
    value: int


class Symanzik:
    """U + F, with one Feynman parameter for each Quadric. U has degree L and F has degree L + 1."""

    def __init__(self, frame: Frame) -> None:
        self.frame = frame
        self._terms: dict[int, list[Term]] = {}

    @cached_property
    def quadrics(self) -> list[Quadric]:
        return [quadric(self.frame, j) for j in range(self.frame.size)]

    def terms(self, sector: int) -> list[Term]:
        """Those of U come first. Dropping a line sets its parameter to zero, so one expansion serves many."""
        top = next((top for top in self.frame.family.top_sectors if sector & ~top == 0), sector)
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
        """With the sum of x_j D_j = l M l + 2 l Q p + J:  U = det M,  F = Q adj(M) Q - U J."""
        ring = nmod_mpoly_ctx.get(("x", len(quadrics)), modulus=self.frame.tape.prime)
        zero, parameters = ring.constant(0), ring.gens()
        loops, legs = range(self.frame.loops), range(len(self.frame.gram))

        def total(values: list[int]) -> nmod_mpoly:
            return sum((x * value for x, value in zip(parameters, values, strict=True) if value), zero)

        m = [[total([each.loops[i][k].value for each in quadrics]) for k in loops] for i in loops]
        q = [[total([each.legs[i][a].value for each in quadrics]) for a in legs] for i in loops]
        u, adjugate = _determinant_and_adjugate(m, self.frame.tape.prime)
        f = -u * total([each.constant.value for each in quadrics])
        for i in loops:
            lowered = [sum((q[i][a] * self.frame.gram[a][b].value for a in legs), zero) for b in legs]
            for k in loops:
                f += adjugate[i][k] * sum((lowered[b] * q[k][b] for b in legs), zero)
        return u, f


def _determinant_and_adjugate(
    matrix: list[list[nmod_mpoly]], prime: int
) -> tuple[nmod_mpoly, list[list[nmod_mpoly]]]:
    """By Faddeev and LeVerrier's recursion, which divides by integers only."""
    ring, size = matrix[0][0].context(), range(len(matrix))
    zero, coefficient = ring.constant(0), ring.constant(1)
    product = adjugate = [[zero for _ in size] for _ in size]
    for step in size:
        adjugate = [[(coefficient if i == k else zero) - product[i][k] for k in size] for i in size]
        product = [[sum((matrix[i][j] * adjugate[j][k] for j in size), zero) for k in size] for i in size]
        coefficient = sum((product[i][i] for i in size), zero) * pow(step + 1, -1, prime)
    return coefficient, adjugate
