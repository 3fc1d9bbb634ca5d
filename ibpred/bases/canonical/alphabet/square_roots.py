"""The square roots of the canonical masters, in those of the spec and in as few new ones as will do."""

from collections.abc import Collection, Mapping
from itertools import count, product

from ibpred.algebra.rational import RationalFunction, factor_order
from ibpred.bases.canonical.alphabet.odd_letters import radicand
from ibpred.bases.canonical.line.lines import BlockSystem, GaveUp
from ibpred.bases.canonical.rationals import square_free
from ibpred.differential.roots import MAX_ROOTS, root_in


class SquareRoots:
    """`of_parity` has each parity's root in the roots' symbols, and `found` the squares of the new ones.

    `needed` has the number under the root of a product of two masters, by its parity.
    """

    def __init__(self, system: BlockSystem, parities: Collection[int], needed: Mapping[int, int]) -> None:
        families = system.connection.reducer.families
        kinematics, self._system, self._needed = families[0].kinematics, system, needed
        self._declared, self.found = kinematics.roots, dict[str, RationalFunction]()
        taken = {*kinematics.symbols, *kinematics.derived, *kinematics.momenta, *kinematics.roots}
        taken.update(
            kinematics.polarisations, (x for each in families for x in (each.name, *each.loop_momenta))
        )
        self._names = (name for k in count(1) if (name := f"r{k}") not in taken)
        waiting = sorted(parities, key=lambda parity: factor_order(radicand(system, parity).numerator))
        constants: dict[int, int] = {}
        for _ in waiting:
            rest = [parity for parity in waiting if parity not in constants]
            linked = (
                (new, constants[old] * needed[new ^ old])
                for new, old in product(rest, constants)
                if new ^ old in needed
            )
            parity, constant = next(linked, None) or (rest[0], self._free_sign(rest[0]))
            constants[parity] = square_free(constant)
        self.of_parity = {parity: self.root(parity, constants[parity]) for parity in waiting}

    def root(self, parity: int, constant: int) -> RationalFunction:
        """That of the constant times the parity's factors. It is added if it is new."""
        square = radicand(self._system, parity) * constant
        if (known := root_in(square, {**self._declared, **self.found})) is not None:
            return known
        if len(self._declared) + len(self.found) == MAX_ROOTS:
            raise GaveUp(f"the masters have more than {MAX_ROOTS} roots")
        kinematics = self._system.connection.reducer.families[0].kinematics
        self.found[name := next(self._names)] = square.over(tuple(kinematics.symbols))
        return RationalFunction.symbol(name)

    def of_letter(self, parity: int, constant: int) -> RationalFunction:
        """Where the masters have another constant, the root of the ratio is added, which the proof allows."""
        if (own := self._needed[parity]) != constant:
            self.root(0, square_free(own * constant))
        return self.root(parity, constant)

    def _free_sign(self, parity: int) -> int:
        return 1 if not parity or root_in(-radicand(self._system, parity), self._declared) is None else -1
