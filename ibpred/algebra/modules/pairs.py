"""Which S-pairs are needed: a minimal generating set for the syzygies of the leading terms.

By Schreyer's theorem, the reductions of any such set of pairs prove a basis to be a Groebner basis and
generate all its syzygies. Buchberger's product criterion does not hold for tuples, and is not used.
"""

from collections import defaultdict

from ibpred.algebra.modules.free import Ring, Term

Pair = tuple[int, int]


class LeadingTerms:
    """The leading terms of a basis, numbered in order of arrival. None divides another."""

    def __init__(self, ring: Ring) -> None:
        self.ring = ring
        self.terms: list[Term] = []
        self._at: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)

    def append(self, term: Term) -> None:
        self._at[term.position].append((len(self.terms), term.monomial))
        self.terms.append(term)

    def divisors(self, term: Term) -> list[int]:
        divides = self.ring.divides
        return [i for i, monomial in self._at[term.position] if divides(monomial, term.monomial)]

    def multiples(self, j: int) -> list[Term]:
        """The least common multiples of term j with earlier ones.

        In Schreyer's order these lead the basic syzygies of j. One that is divisible by another is left out.
        """
        position, monomial = self.terms[j]
        minimal: list[int] = []
        # Packed monomials sort after their divisors.
        for lcm in sorted({self.ring.lcm(other, monomial) for i, other in self._at[position] if i < j}):
            if not any(self.ring.divides(smaller, lcm) for smaller in minimal):
                minimal.append(lcm)
        return [Term(position, lcm) for lcm in minimal]

    def essential_pairs(self, multiple: Term) -> list[Pair]:
        """The pairs with this least common multiple that no chain of pairs of lower degree connects."""
        unreached = self.divisors(multiple)
        firsts = []
        while unreached:
            group = [unreached.pop(0)]
            firsts.append(group[0])
            for i in group:
                linked = [k for k in unreached if self.lcm((i, k)) != multiple.monomial]
                unreached = [k for k in unreached if k not in linked]
                group += linked
        return [(firsts[0], j) for j in firsts[1:]]

    def lcm(self, pair: Pair) -> int:
        return self.ring.lcm(self.terms[pair[0]].monomial, self.terms[pair[1]].monomial)
