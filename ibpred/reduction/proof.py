"""Finds the proof that a sum of integrals vanishes, and hands it step by step to the checker in checking/."""

from collections import Counter
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import combinations
from typing import Any

from flint import nmod

from ibpred import progress
from ibpred.algebra.linear import Echelon
from ibpred.checking.checker import ProofChecker, packed
from ibpred.checking.steps import (
    Assumption,
    LaportaField,
    Laurent,
    LorentzField,
    Numerators,
    PackedSum,
    PartialFractions,
    ProofError,
    ProofStep,
    Symmetry,
    TotalDerivatives,
    ZeroNumerator,
)
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.model import Integral
from ibpred.family.symmetries.model import SectorMap
from ibpred.identities.ibp import laporta_actions
from ibpred.identities.lasting import dependences, merged_integrands
from ibpred.kernel import Detail, Pending, Polynomial, SectorSolution
from ibpred.reduction.masters.algebraic import AssumedRelation, DenominatorRelation, SymmetryRelation
from ibpred.reduction.masters.basis import Basis, Relation
from ibpred.reduction.masters.eikonal import EikonalRelation
from ibpred.reduction.masters.relations import IbpRelation, IbpSum, sum_of_ibps
from ibpred.reduction.sector import Sector
from ibpred.reduction.sweep import Sweep, Watcher


class Prover(Watcher):
    """Finds proofs at the tape's first point, where the symbols have these `values`.

    Nothing that it says is trusted: the answer is what the checker's own sum comes to.
    """

    def __init__(self, basis: Basis, values: Mapping[str, int]) -> None:
        self._basis, self._system, self._values = basis, basis.system, values
        self._prime, nonzero = self._system.point.tape.prime, set(self._system.sectors)
        self._frames = dict(self._system.frames)  # and those that eikonal identities pass through
        for relation in (each for each in basis.imposed if isinstance(each, EikonalRelation)):
            assert self._system.symmetries
            for _, identity in relation.parts:
                names = [identity.integral.family, *(found.family for found in identity.maps.values())]
                self._frames |= {name: self._system.symmetries.frame(name) for name in names}
        self._checker = ProofChecker(
            [frame.family for frame in self._frames.values()],
            values,
            self._prime,
            lambda family, sector: (family, sector) in nonzero or family not in basis.system.frames,
            symmetries=self._system.symmetries is not None,
            maximal_cut=self._system.method.maximal_cut,
        )

    def vanishes(self, integrals: Mapping[Integral, int]) -> bool:
        """Whether the sum vanishes, or else leaves independent masters. Raises ProofError at a fault."""
        self._checker.add(integrals)
        with progress.stage("Proving", len(self._system.sectors)) as advance:
            left = self._descend(integrals, advance)
        if not left:
            return True
        # Each sector reduces to its own masters. Some of those are related.
        solved = self._relations.reduce({master: nmod(x, self._prime) for master, x in left.items()})
        self._checker.add(left)
        weights = Counter({number: int(x) for number, x in solved.items() if isinstance(number, int)})
        if weights and any(isinstance(each, IbpSum) for each in self._imposed):
            # What an IBP says of lower masters depends on the equations that its sector takes. They are
            # those of `_relations` if all relations go down together, so a random sum goes there and back.
            extra = {k: self._system.point.rng.randrange(self._prime) for k in range(len(self._imposed))}
            self._checker.add(self._subtracted(extra))
            weights.subtract(extra)
        left = self._subtracted(weights)
        if left != {master: int(x) for master, x in solved.items() if not isinstance(master, int)}:
            raise ProofError("the relations among masters", "the steps do not add up")
        return not left

    def _subtracted(self, weights: Mapping[int, int]) -> dict[Integral, int]:
        """What is left of the checker's sum, less these relations."""
        added: Counter[Integral] = Counter()
        for number, weight in sorted(weights.items()):
            relation = self._imposed[number]
            for step in self._subtractions(relation, weight % self._prime):
                self._checker.apply(step)
            added.update({x: -weight * c.value for x, c in relation.row(self._system).items()})
        return self._descend(added, lambda steps: None)

    @cached_property
    def _imposed(self) -> list[Relation]:
        return [
            sum_of_ibps(self._system, self._system.key(x.integral)) if isinstance(x, IbpRelation) else x
            for x in self._basis.imposed
        ]

    def _descend(self, integrals: Mapping[Integral, int], advance: progress.Advance) -> dict[Integral, int]:
        """What is left of the checker's sum once these integrals in it are reduced."""
        sweep = Sweep(self._system, vectors=True, detail=Detail.multipliers)
        for integral, x in integrals.items():
            sweep.add({integral: self._system.point.one}, x % self._prime)
        sweep.run(lambda key: advance(1), self)
        left = self._checker.take_all()
        if stray := next((each for each in left if each not in self._basis.meanings), None):
            raise ProofError("the elimination", f"the steps do not add up, but leave {stray}")
        return left

    @cached_property
    def _relations(self) -> Echelon[Integral | int, Any]:
        """Each relation among the sectors' own masters, with its number standing for it as a whole."""
        one, complexity = self._system.point.one, self._basis.complexity
        rows = (each.row(self._system) for each in self._imposed)
        selection = Sweep(self._system, rows, vectors=True).run()
        echelon: Echelon[Integral | int, Any] = Echelon(
            lambda each: (False, each) if isinstance(each, int) else (True, complexity(each))
        )
        for number, row in enumerate(selection.solve({own: {own: one} for own in selection.remainder()})):
            terms: dict[Integral | int, nmod] = {own: nmod(x.value, self._prime) for own, x in row.items()}
            echelon.add(terms | {number: nmod(-1, self._prime)})
        return echelon

    def split(self, key: Sector, pending: Pending) -> None:
        self._checker.apply(PartialFractions(*key, _plain(self._system.fractions[key].unity)))

    def rewritten(self, key: Sector, pending: Pending) -> None:
        self._checker.apply(Numerators(*key, self._system.frames[key[0]].variables(key[1])))

    def mapped(self, key: Sector, found: SectorMap, pending: Pending) -> None:
        self._checker.apply(self._symmetry(key[0], found, None))

    def lowered(self, key: Sector, solution: SectorSolution) -> None:
        frame, own = self._system.frames[key[0]], self._system.own.get(key)
        fields, multipliers = _fields(frame), []
        for source, generator, integrands in solution.multipliers():
            multiplier = integrands.arrays(self._prime)
            if source == 0:
                multiplier = merged_integrands(frame, multiplier[0]), multiplier[1]
                if generator < len(fields):
                    multipliers.append((fields[generator], multiplier))
                elif zeros := dependences(frame, key[1])[generator - len(fields) :]:  # w/z - 1 needs no step
                    self._checker.apply(ZeroNumerator(key[0], _plain(zeros[0]), multiplier))
            elif own:  # a symmetry of one integral, whose only seed is 1
                weight = sum(memoryview(multiplier[1]).cast("Q"))
                self._checker.apply(self._subtraction(SymmetryRelation(*own.symmetries[generator]), weight))
        self._checker.apply(TotalDerivatives(key[0], frame.variables(key[1]), multipliers))

    def solved(self, key: Sector, solution: SectorSolution) -> None:
        self.lowered(key, solution)  # the same steps, after which only masters may be left
        frame, own = self._system.frames[key[0]], self._system.own.get(key)
        try:
            kind = f"the total derivatives for {frame.family.corner(key[1])} (vectors or elimination)"
            self._checker.expect(kind, *key, set(own.masters) if own else ())
        except ProofError:
            self._blame_generators(frame, key[1])
            raise

    def _subtractions(self, relation: Relation, weight: int) -> Iterator[ProofStep]:
        if isinstance(relation, IbpSum):
            yield from (self._subtraction(each, weight * factor) for factor, each in relation.parts)
            return
        if not isinstance(relation, EikonalRelation):
            yield self._subtraction(relation, weight)
            return
        for factor, identity in relation.parts:
            name, times = identity.integral.family, weight * factor.value
            yield ZeroNumerator(name, _plain(identity.zero), packed({identity.integral: times % self._prime}))
            for term, x in identity.terms().items():
                yield self._symmetry(
                    name, identity.maps[term.sector], packed({term: -times * x.value % self._prime})
                )

    def _subtraction(self, relation: Relation, weight: int) -> ProofStep:
        """The step that subtracts `weight` times the relation's row."""
        if isinstance(relation, AssumedRelation):
            return Assumption(next(iter(relation.given.terms)).family, relation.given.text, weight)
        assert isinstance(relation, SymmetryRelation | DenominatorRelation | IbpRelation)
        integral = relation.integral
        if isinstance(relation, SymmetryRelation):
            return self._symmetry(integral.family, relation.map, packed({integral: -weight % self._prime}))
        frame, integrands = self._system.frames[integral.family], packed({integral: weight % self._prime})
        if isinstance(relation, DenominatorRelation):
            return ZeroNumerator(integral.family, _plain(relation.zero), integrands)
        field = _fields(frame)[relation.generator]
        return TotalDerivatives(integral.family, frame.variables(integral.sector), [(field, integrands)])

    def _symmetry(self, family: str, found: SectorMap, integrands: PackedSum | None) -> Symmetry:
        matrix = None
        if change := found.momenta:
            matrix = [[x.value for x in (*t, *s)] for t, s in zip(change.loops, change.shifts, strict=True)]
            matrix += [[0] * len(change.loops) + [x.value for x in row] for row in change.legs]
        return Symmetry(
            family,
            found.family,
            {j: (k, factor.value) for j, (k, factor) in found.lines.items()},
            found.sign,
            matrix,
            self._frames[found.family].variables(found.sector),
            {j: _plain(image) for j, image in (found.numerators or {}).items()},
            integrands,
            found.mixed,
        )

    def _blame_generators(self, frame: FamilyAtPoint, sector: int) -> None:
        """Says more exactly why total derivatives do not add up, if one of Laporta's IBPs is wrong itself."""
        family, variables = frame.family, frame.variables(sector)
        seed = Integral(family.name, tuple(j + 2 if j in variables else 0 for j in range(frame.size)))
        checker = ProofChecker([family], self._values, self._prime, lambda family, sector: True)
        for field, action in zip(_fields(frame), laporta_actions(frame, sector), strict=False):
            terms = _plain(action.on(frame, seed.indices)).items()
            checker.add({Integral(family.name, tuple(-e for e in powers)): x for powers, x in terms})
            checker.apply(TotalDerivatives(family.name, variables, [(field, packed({seed: 1}))]))
            if checker.take_all():
                if isinstance(field, LaportaField):
                    name = f"d/d{family.momenta[field.loop]}.{family.momenta[field.momentum]}"
                else:
                    name = f"a rotation of {family.kinematics.basis[field.a]} and another leg"
                raise ProofError("the IBP generator", f"its identity for {name} in {family.name} is wrong")


def _fields(frame: FamilyAtPoint) -> list[LaportaField | LorentzField]:
    """The vector fields, in the order of laporta_actions."""
    momenta, legs = range(len(frame.family.momenta)), range(len(frame.gram))
    return [
        *(LaportaField(loop, momentum) for loop in range(frame.loops) for momentum in momenta),
        *(LorentzField(a, b) for a, b in combinations(legs, 2)),
    ]


def _plain(polynomial: Polynomial) -> Laurent:
    return {powers: x.value for powers, x in polynomial.terms().items()}
