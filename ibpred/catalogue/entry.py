"""One entry of the catalogue: a diagram's masters on its maximal cut, at random kinematics."""

from typing import Literal, NamedTuple

from ibpred.algebra.generic import GenericPoint
from ibpred.catalogue.diagrams import Diagram
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.classes import numeric_family
from ibpred.family.model import Family, Integral, lines
from ibpred.family.sectors import is_scaleless
from ibpred.jobs.problem import Problem
from ibpred.reduction.conditions import Conditions
from ibpred.truncation.basis import Truncation
from ibpred.vectors.vector import VectorSolver

Status = Literal["irreducible", "reducible", "repeated", "scaleless"]


class Entry(NamedTuple):
    """Masters are given by their numerators, in the syntax of --numerator."""

    diagram: Diagram
    status: Status
    numerators: tuple[str, ...] = ()  # the irreducible ones
    masters: tuple[str, ...] = ()  # to all orders in eps
    truncated: tuple[str, ...] = ()  # those that the Gram identities leave

    @property
    def propagators(self) -> int:
        return len(self.diagram.topology.lines())

    @property
    def exceeds_eleven(self) -> bool:
        """Whether it breaks the paper's conjecture of at most 11 - propagators masters beside the scalar."""
        return bool(self.masters) and len(self.masters) - 1 > 11 - self.propagators

    @property
    def exceeds_eight(self) -> bool:
        """The same for the truncated masters, with the bound 8 - propagators."""
        return bool(self.truncated) and len(self.truncated) - 1 > 8 - self.propagators


def examine(diagram: Diagram, solver: VectorSolver | None, point: GenericPoint) -> Entry:
    """Count the masters with this solver's vectors. If it is None, use Laporta's IBPs alone."""
    if diagram.topology.needs_a_mass() and not diagram.massive_legs:
        return Entry(diagram, "scaleless")
    family = numeric_family("diagram", diagram.topology, diagram.massive_legs, point.rng)
    frame, sector = FamilyAtPoint(family, point), family.propagators
    numerators = tuple(each.text for each in family.denominators[sector.bit_count() :])
    if is_scaleless(frame, sector):
        return Entry(diagram, "scaleless", numerators)
    # With two equal lines the diagram is a smaller one with a dot, and has no sector of its own.
    if len({(*frame.coefficients[j], frame.constants[j]) for j in lines(sector)}) < sector.bit_count():
        return Entry(diagram, "repeated", numerators)
    on_cut = Conditions(maximal_cut=True)
    reducer = Problem((family,), solver=solver).reducer(point, on_cut)
    if not reducer.masters:
        return Entry(diagram, "reducible", numerators)
    # On a cut, Laporta's IBPs reduce the Gram integrals several times faster than vectors do.
    laporta = Problem((family,), solver=None).reducer(point, on_cut) if solver else reducer
    masters, truncated = (
        tuple(_numerator(family, master) for master in each)
        for each in (reducer.masters, Truncation(laporta).masters)
    )
    return Entry(diagram, "irreducible", numerators, masters, truncated)


def _numerator(family: Family, master: Integral) -> str:
    """The master as a numerator on the scalar integral. A dot is a negative power of its propagator."""
    powers = (a - b for a, b in zip(family.corner(master.sector).indices, master.indices, strict=True))
    factors = [
        each.text if power == 1 else f"({each.text})^{power}"
        for each, power in zip(family.denominators, powers, strict=True)
        if power
    ]
    return "*".join(factors) or "1"
