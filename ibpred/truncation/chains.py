"""The momenta of a sector, recognised from its denominators, so that neither routing nor signs matter.

A chain is the set of lines that carry one loop momentum. They differ by the legs attached to it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from ibpred.algebra.linear import null_vectors
from ibpred.algebra.rational import RationalFunction
from ibpred.convergence.regions import OutOfScope, check_lines
from ibpred.family.model import lines
from ibpred.family.quadrics import propagator
from ibpred.truncation.gram_momenta import ONE, Coordinates, Momenta, NamedMomentum, complement

_ChainLines = list[NamedMomentum]


@dataclass(frozen=True)
class LoopChain:
    momentum: NamedMomentum  # of one of its lines
    legs: tuple[NamedMomentum, ...]  # a basis of the momenta attached to it


@dataclass(frozen=True)
class SectorMomenta:
    momenta: Momenta
    sector: int
    lines: tuple[NamedMomentum, ...]
    loops: tuple[LoopChain, ...]  # one for each loop; in a planar diagram of two, all but the middle line
    others: tuple[LoopChain, ...]  # the other chains that have legs
    legs: tuple[NamedMomentum, ...]  # a basis of all its external momenta
    massless_planar: bool  # and of one or two loops

    @property
    def dimension(self) -> int:
        """That in which the identities hold."""
        return self.momenta.frame.family.kinematics.d0


def sector_momenta(momenta: Momenta, sector: int) -> SectorMomenta:
    """Raises OutOfScope unless the lines are ordinary propagators, and the legs fit into d0 dimensions."""
    frame = momenta.frame
    check_lines(frame, sector)
    flows = tuple(map(momenta.line, lines(sector)))
    by_loop: dict[Coordinates, _ChainLines] = {}
    for q in flows:
        by_loop.setdefault(q.components[: frame.loops], []).append(q)
    chains = sorted(by_loop.values(), key=lambda chain: not chain[0].components[0])
    own = _one_for_each_loop(momenta, chains)
    others = [chain for chain in chains if chain not in own]
    attached = [_differences(momenta, chain) for chain in _aligned(momenta, own, others)]
    joints = [_external_part(momenta, q, own) for chain in others for q in chain]
    legs = momenta.basis([*attached[0], *joints, *(leg for each in attached[1:] for leg in each)])
    if len(legs) > (d0 := frame.family.kinematics.d0):
        raise OutOfScope(f"its external momenta span more than {d0} dimensions")
    loops = tuple(_described(momenta, chain, each) for chain, each in zip(own, attached, strict=True))
    rest = tuple(_described(momenta, chain, _differences(momenta, chain)) for chain in others if chain[1:])
    massive = any(line and line.massive for line in (propagator(frame, j) for j in lines(sector)))
    return SectorMomenta(
        momenta, sector, flows, loops, rest, legs, frame.loops <= 2 and len(joints) <= 1 and not massive
    )


def _described(momenta: Momenta, chain: _ChainLines, legs: Sequence[NamedMomentum]) -> LoopChain:
    return LoopChain(min(chain, key=lambda q: len(q.terms)), momenta.basis(legs))


def _one_for_each_loop(momenta: Momenta, chains: Sequence[_ChainLines]) -> list[_ChainLines]:
    """Chains with independent loop momenta: those with legs if possible, and then those spelt shortest."""
    parts = {momenta.loop_part(chain[0]): chain for chain in reversed(chains)}
    chosen = [
        parts[q] for q in complement((), sorted(parts, key=lambda q: (len(parts[q]) == 1, len(q.terms))))
    ]
    if len(chosen) < momenta.frame.loops:
        raise OutOfScope("a loop has no line")
    return [chain for chain in chains if chain in chosen]


def _aligned(
    momenta: Momenta, own: Sequence[_ChainLines], others: Sequence[_ChainLines]
) -> Sequence[_ChainLines]:
    """Two loops that share a line, turned the same way, so that the line carries their difference."""
    if len(own) != 2 or not others:
        return own
    a, b = _weights(momenta, others[0][0], own)
    return [[momenta.scaled(x, q) for q in chain] for x, chain in zip((a, -b), own, strict=True)]


def _weights(momenta: Momenta, line: NamedMomentum, own: Sequence[_ChainLines]) -> list[RationalFunction]:
    """The factors with which these chains add up to the line's loop momentum."""
    names, zero = momenta.frame.family.loop_momenta, ONE - ONE
    rows = [[dict(q.terms).get(name, zero) for name in names] for q in (*(each[0] for each in own), line)]
    return [-x for x in null_vectors(rows, ONE)[0][:-1]]


def _external_part(momenta: Momenta, line: NamedMomentum, own: Sequence[_ChainLines]) -> NamedMomentum:
    """What the line carries beyond the momenta of these chains."""
    ends = [own[0][-1], *(chain[0] for chain in own[1:])]
    for weight, q in zip(_weights(momenta, line, own), ends, strict=True):
        line = momenta.difference(line, momenta.scaled(weight, q))
    return line


def _differences(momenta: Momenta, chain: _ChainLines) -> list[NamedMomentum]:
    return [momenta.difference(b, a) for a, b in pairwise(chain)]
