"""Buchberger's algorithm for homogeneous tuples, degree by degree, remembering how each element arose."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ibpred.algebra.modules.free import Element, FreeModule, Scalar, Term
from ibpred.algebra.modules.pairs import LeadingTerms, Pair

# A sum of multiples of basis elements, by their numbers.
Quotients = dict[int, Scalar]


class Origin(NamedTuple):
    """A basis element is scale * (the row, if there is one, minus the quotients times earlier elements)."""

    row: int | None
    quotients: Quotients
    scale: int


class GroebnerBasis:
    """Of the submodule that homogeneous rows generate. It starts empty and grows by `extend`.

    Its elements are monic and in order of degree, and no leading term divides another.
    """

    def __init__(self, module: FreeModule, rows: Sequence[Element]) -> None:
        if not all(map(module.is_homogeneous, rows)):
            raise ValueError("the rows must be homogeneous")
        self.module, self.ring = module, module.ring
        self.rows = tuple(rows)
        self.elements: list[Element] = []
        self.origins: list[Origin] = []
        self.leads = LeadingTerms(self.ring)
        self.syzygies: dict[Pair, Quotients] = {}  # of each pair reduced so far; they sum to zero
        self._waiting_rows: defaultdict[int, list[int]] = defaultdict(list)
        self._waiting_pairs: defaultdict[int, set[Term]] = defaultdict(set)
        self._reducers: dict[Term, int] = {}
        for i, row in enumerate(rows):
            if row:
                self._waiting_rows[module.degree(row)].append(i)

    @property
    def complete(self) -> bool:
        return not self._waiting_rows and not self._waiting_pairs

    def extend(self, limit: int | None = None) -> None:
        """Make it a basis through degree `limit`, or in all degrees, going on from where it stopped."""
        while not self.complete:
            degree = min([*self._waiting_rows, *self._waiting_pairs])
            if limit is not None and degree > limit:
                return
            for multiple in sorted(self._waiting_pairs.pop(degree, ()), reverse=True):
                for pair in self.leads.essential_pairs(multiple):
                    self._add_pair(pair)
            # Rows come after pairs, so that a row enters only if the earlier rows do not generate it.
            for row in self._waiting_rows.pop(degree, ()):
                self._add(self.rows[row], row, {})

    def minimal_rows(self) -> list[int]:
        """The rows that those of lower degree, and earlier ones of the same degree, do not generate."""
        return [origin.row for origin in self.origins if origin.row is not None]

    def generators(self) -> list[Element]:
        """Generators of the whole submodule, however partial the basis is, with the elements for the rows."""
        waiting = [self.rows[row] for rows in self._waiting_rows.values() for row in rows]
        return [self.elements[k] for k, origin in enumerate(self.origins) if origin.row is not None] + waiting

    def divide(self, element: Element) -> tuple[Quotients, Element]:
        """Quotients, and a remainder none of whose terms is divisible by a leading term."""
        quotients: Quotients = {}
        return quotients, self._reduce(element, quotients)

    def term_degree(self, term: Term) -> int:
        return self.ring.degree(term.monomial) + self.module.shifts[term.position]

    def _add_pair(self, pair: Pair) -> None:
        lcm = self.leads.lcm(pair)
        i, j = pair
        left, right = (self.ring.monomial(lcm - self.leads.terms[k].monomial) for k in pair)
        quotients = {i: -left, j: right}
        size = self._add(left * self.elements[i] - right * self.elements[j], None, quotients)
        newest = {len(self.elements) - 1: self.ring.one * size} if size else {}
        self.syzygies[pair] = quotients | newest

    def _add(self, element: Element, row: int | None, quotients: Quotients) -> int:
        """Append the remainder, if there is one. Returns its leading coefficient."""
        remainder = self._reduce(element, quotients)
        if not remainder:
            return 0
        size = int(remainder.leading_coefficient())
        scale = pow(size, -1, self.ring.prime)
        self.elements.append(remainder * scale)
        self.origins.append(Origin(row, quotients, scale))
        self.leads.append(self.ring.lead(remainder))
        for multiple in self.leads.multiples(len(self.elements) - 1):
            self._waiting_pairs[self.term_degree(multiple)].add(multiple)
        return size

    def _reduce(self, element: Element, quotients: Quotients) -> Element:
        while element and (k := self._reducer(self.ring.lead(element))) is not None:
            element = self._divide_by(k, element, quotients)
        # Reading terms from Python costs more than offering the whole tail to each divisor in turn.
        k = idle = 0
        while element and idle < len(self.elements):
            rest = self._divide_by(k, element, quotients)
            idle = idle + 1 if rest is element else 1
            element, k = rest, (k + 1) % len(self.elements)
        return element

    def _divide_by(self, k: int, element: Element, quotients: Quotients) -> Element:
        quotient, remainder = divmod(element, self.elements[k])
        if not quotient:
            return element
        quotients[k] = quotients[k] + quotient if k in quotients else quotient
        return remainder

    def _reducer(self, term: Term) -> int | None:
        if term not in self._reducers and (divisors := self.leads.divisors(term)):
            self._reducers[term] = min(divisors, key=lambda k: len(self.elements[k]))
        return self._reducers.get(term)


class Cofactors:
    """The matrix C of G = C E, whose rows are worked out only when they are asked for.

    Row i of E stands for `images[i]`; unit tuples give C itself. `project` is a ring homomorphism that is
    applied throughout, such as setting variables to zero, which is far cheaper than applying it afterwards.
    """

    def __init__(
        self,
        basis: GroebnerBasis,
        images: Sequence[Element],
        project: Callable[[Scalar], Scalar] = lambda polynomial: polynomial,
    ) -> None:
        self.basis, self.images, self.project = basis, images, project
        self._known: dict[int, Element] = {}

    def times(self, quotients: Quotients) -> Element:
        """The row vector of quotients, times C."""
        factors = self._factors(quotients)
        self._work_out(list(factors))
        return self._sum(factors)

    def _work_out(self, wanted: list[int]) -> None:
        needed: dict[int, Quotients] = {}
        while wanted:
            k = wanted.pop()
            if k not in self._known and k not in needed:
                needed[k] = self._factors(self.basis.origins[k].quotients)
                wanted += needed[k]
        for k in sorted(needed):
            row, _, scale = self.basis.origins[k]
            start = self.basis.ring.zero if row is None else self.images[row]
            self._known[k] = (start - self._sum(needed[k])) * scale

    def _factors(self, quotients: Quotients) -> Quotients:
        known = self._known
        projected = ((k, self.project(x)) for k, x in quotients.items() if k not in known or known[k])
        return {k: x for k, x in projected if x}

    def _sum(self, factors: Quotients) -> Element:
        return sum((x * self._known[k] for k, x in factors.items()), self.basis.ring.zero)
