"""The equation c E = 0 of one sector, at numerical kinematics modulo a prime."""

from collections.abc import Iterable, Sequence

from flint import nmod_mpoly

from ibpred.algebra.modules.free import Element, Exponents, FreeModule, Ring, Scalar, combine
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.model import lines
from ibpred.kernel import Polynomial
from ibpred.vectors.algorithm1 import Matrix
from ibpred.vectors.matrix import derivative_matrix
from ibpred.vectors.vector import Vector


class SyzygySystem:
    """The sector's matrix E, at the first point of the frame's tape. Its propagators must be independent.

    The variables are the numerators, the propagators and one scale, in this order, which gives the smallest
    Groebner bases. The scale makes E homogeneous, so that a degree is half an engineering dimension.
    """

    def __init__(self, frame: FamilyAtPoint, sector: int) -> None:
        self.frame, self.sector = frame, sector
        self.lines = lines(sector)
        self.positions = frame.numerators(sector) + self.lines  # the denominator that each variable is
        self.ring = Ring(len(self.positions) + 1, frame.tape.prime)
        self.propagators = tuple(map(self.positions.index, self.lines))
        # The propagators that hold only one loop momentum, which Algorithm III treats first.
        self.lone = tuple(j for j in self.lines if len(_loops(frame, j)) == 1)
        self._entries = [
            {j: self.homogenise(row[j], 1) for j in self.lines} for row in derivative_matrix(frame, sector)
        ]
        self.columns = FreeModule(self.ring, [0] * len(self.lines))
        self.unknowns = FreeModule(self.ring, [0] * len(self._entries))
        self._units = dict(zip(self.lines, self.columns.units, strict=True))

    def irred(self, polynomial: nmod_mpoly) -> nmod_mpoly:
        """The paper's Irred: with the propagators set to zero."""
        return self.ring.without(self.propagators, polynomial)

    def derivatives(self, columns: Sequence[int]) -> list[Element]:
        """The upper block of E, with zeros outside the columns of these propagators."""
        return [sum((row[j] * self._units[j] for j in columns), self.ring.zero) for row in self._entries]

    def matrix(self) -> Matrix:
        """All of E."""
        return self._with_multipliers(self.lines, self.derivatives(self.lines), self.unknowns.units)

    def reducible_matrix(self, columns: Sequence[int]) -> Matrix:
        """Some columns of E, with c = sum of c_j D_j substituted: the unknowns are the c_j and the u_j."""
        factors = [self.ring.generators[variable] for variable in self.propagators]
        pairs = list(zip(self.derivatives(columns), self.unknowns.units, strict=True))
        rows = [factor * row for factor in factors for row, _ in pairs if row]
        meanings = [factor * unit for factor in factors for row, unit in pairs if row]
        return self._with_multipliers(columns, rows, meanings)

    def _with_multipliers(
        self, columns: Sequence[int], rows: list[Element], meanings: list[Element]
    ) -> Matrix:
        """With the rows -D_j added, whose coefficients are the u_j."""
        lower = [-self.ring.generators[self.positions.index(j)] * self._units[j] for j in columns]
        ignored = [self.ring.zero] * len(lower)
        return Matrix(self.columns, lower + rows, self.unknowns, ignored + meanings, self.propagators)

    def satisfies(self, solution: Element) -> bool:
        """Whether there are u_j with which c E = 0."""
        c = self.unknowns.components(solution)
        changes = (combine(self.ring, c, [row[j] for row in self._entries]) for j in self.lines)
        return not any(self.ring.without([z], x) for z, x in zip(self.propagators, changes, strict=True))

    def homogenise(self, polynomial: Polynomial, degree: int) -> Scalar:
        """With powers of the scale, so that every term has this degree."""
        return self.ring.polynomial(
            {
                (*(exponents[j] for j in self.positions), degree - sum(exponents)): number.value
                for exponents, number in polynomial.terms().items()
            }
        )

    def element(self, vector: Vector) -> Element:
        """The value of a vector at this point."""
        return self.unknowns.element([self.homogenise(c, vector.degree) for c in vector.coefficients])

    def support(self, solutions: Iterable[Element]) -> list[list[Exponents]]:
        """For each row of E, the monomials that occur, in the frame's variables and without the scale."""
        support: list[set[Exponents]] = [set() for _ in self._entries]
        for solution in solutions:
            for found, component in zip(support, self.unknowns.components(solution), strict=True):
                for exponents in self.ring.terms(component):
                    powers = dict(zip(self.positions, exponents, strict=False))
                    found.add(tuple(powers.get(j, 0) for j in range(self.frame.size)))
        return [sorted(found) for found in support]


def _loops(frame: FamilyAtPoint, position: int) -> set[int]:
    """The loop momenta in a denominator."""
    products = zip(frame.family.scalar_products, frame.coefficients[position], strict=True)
    return {i for pair, coefficient in products if coefficient for i in pair if i < frame.loops}
