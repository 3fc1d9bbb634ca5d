"""The paper's Algorithm I (section IV A): all solutions of c E = 0, from a Groebner basis G of E's rows.

With G = C E and E = Q G, and S the syzygies of G, the rows of S C and of I - Q C generate all solutions.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from flint import nmod_mpoly

from ibpred import progress
from ibpred.algebra.modules.cofactors import Cofactors
from ibpred.algebra.modules.free import Element, FreeModule, ModuleTerm
from ibpred.algebra.modules.groebner import GroebnerBasis, Quotients


@dataclass(frozen=True)
class Matrix:
    """The homogeneous rows of a matrix E, and the unknown that multiplies each.

    Coefficients c are returned as sum(c[i] * meanings[i]), a tuple in `unknowns`. The meaning is zero for a
    row whose coefficient is not wanted, such as a u_j.
    """

    columns: FreeModule
    rows: Sequence[Element]
    unknowns: FreeModule
    meanings: Sequence[Element]
    propagators: tuple[int, ...] = ()  # the variables that Irred sets to zero

    def irred(self, polynomial: nmod_mpoly) -> nmod_mpoly:
        """The irreducible part of a polynomial or a tuple."""
        return self.columns.ring.without(self.propagators, polynomial)


class FactoredSolution(NamedTuple):
    """The solution `start + quotients C`. It is multiplied out only if it turns out to be independent."""

    start: Element
    quotients: Quotients
    irreducible: Element


def algorithm_i(
    matrix: Matrix, limit: int | None = None, start: GroebnerBasis | None = None
) -> list[Element]:
    """Solutions whose irreducible parts generate those of all solutions, minimally and in order of degree.

    With a limit, those for which the terms of c E have at most that degree. `start` is a partial basis of
    the rows, if one is at hand.
    """
    basis, cofactors = basis_and_cofactors(matrix, limit, start)
    syzygies = reduce_syzygies(basis, basic_syzygies(basis, limit))
    solutions = construct_solutions(matrix, basis, syzygies, express_rows(basis, limit))
    kept = independent_solutions(matrix, [solution.irreducible for solution in solutions])
    progress.detail(
        f"Algorithm I: {len(matrix.rows)} rows, {len(basis.elements)} basis tuples, "
        f"{len(syzygies)} syzygies, {len(solutions)} irreducible solutions, {len(kept)} independent"
    )
    return [solutions[i].start + cofactors.times(solutions[i].quotients) for i in kept]


def basis_and_cofactors(
    matrix: Matrix, limit: int | None, start: GroebnerBasis | None = None
) -> tuple[GroebnerBasis, Cofactors]:
    """Step 1: G, and C with G = C E."""
    basis = start or GroebnerBasis(matrix.columns, matrix.rows)
    basis.extend(limit)
    return basis, Cofactors(basis, matrix.meanings)


def basic_syzygies(basis: GroebnerBasis, limit: int | None) -> list[ModuleTerm]:
    """Step 2: the syzygies of G, each named by the term that cancels in its S-polynomial."""
    multiples = {term for own in basis.leads.multiples for term in own}
    return [term for term in multiples if limit is None or basis.term_degree(term) <= limit]


def reduce_syzygies(basis: GroebnerBasis, multiples: Sequence[ModuleTerm]) -> list[Quotients]:
    """Step 3: degree by degree, the syzygies that those already retained do not generate.

    Schreyer's theorem lets leading terms decide this, and step 1 has divided the S-polynomials that remain.
    """
    ordered = sorted(multiples, key=lambda term: (basis.term_degree(term), term))
    return [basis.syzygies[pair] for term in ordered for pair in basis.leads.essential_pairs(term)]


def express_rows(basis: GroebnerBasis, limit: int | None) -> dict[int, Quotients]:
    """Step 4: the rows of Q, with E = Q G."""
    return {
        i: basis.divide(row)[0]
        for i, row in enumerate(basis.rows)
        if limit is None or not row or basis.module.degree(row) <= limit
    }


def construct_solutions(
    matrix: Matrix, basis: GroebnerBasis, syzygies: Sequence[Quotients], rows: dict[int, Quotients]
) -> list[FactoredSolution]:
    """Step 5: the rows of I - Q C and of S C, but for the reducible ones.

    Irred(S C) = Irred(S) Irred(C), so C is needed only on the cut, where it is small.
    """
    on_cut = Cofactors(basis, [matrix.irred(meaning) for meaning in matrix.meanings], matrix.irred)
    factors = [(matrix.meanings[i], {k: -x for k, x in row.items()}) for i, row in rows.items()]
    factors += [(basis.ring.zero, syzygy) for syzygy in syzygies]
    solutions = [FactoredSolution(start, q, matrix.irred(start) + on_cut.times(q)) for start, q in factors]
    return [solution for solution in solutions if solution.irreducible]


def independent_solutions(matrix: Matrix, solutions: Sequence[Element]) -> list[int]:
    """Step 6: the numbers of a minimal set that generates all the solutions modulo reducible ones.

    Only the components of v count. With the u_j too, the massless double box would have 17 vectors.
    """
    parts = [matrix.irred(solution) for solution in solutions]
    order = sorted((i for i, part in enumerate(parts) if part), key=lambda i: len(parts[i]))
    span = GroebnerBasis(matrix.unknowns, [parts[i] for i in order])
    span.extend(max(map(matrix.unknowns.degree, span.rows), default=0))
    return [order[row] for row in span.minimal_rows()]
