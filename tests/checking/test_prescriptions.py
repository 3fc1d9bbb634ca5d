"""The checker knows each line's i0 by itself: it refuses the steps of a reduction that ignores one."""

from dataclasses import replace

import pytest
from endtoend import saved, spec
from running import ibpred

from ibpred.family import sectors
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.symmetries.isometries import ExternalSpace
from ibpred.family.symmetries.model import SectorMap
from ibpred.family.symmetries.shifts import Shift
from ibpred.reduction import proof


def one_loop(lines, **i0):
    return spec("l", "p", {"p^2": "s"}, lines, i0={j: kind for kind, each in i0.items() for j in each})


def worldlines(*linear):
    kinematics = {"p^2": 1, "u^2": 1, "p.u": "y", "q^2": -1, "p.q": 0, "u.q": 0}
    return spec("k l", "p u q", kinematics, [*linear, "k^2", "l^2", "(k+l-q)^2"], cut=[1, 2])


def blind_to_i0(patch):
    """The reduction gets families with Feynman's i0 throughout, and the checker the true ones."""
    true, frame, checker = {}, FamilyAtPoint.__init__, proof.ProofChecker

    def blind(self, family, point):
        frame(self, plain := replace(family, i0=()), point)
        true[plain] = true.get(family, family)

    patch.setattr(FamilyAtPoint, "__init__", blind)
    patch.setattr(
        proof, "ProofChecker", lambda families, *x, **y: checker([true[f] for f in families], *x, **y)
    )


def blind_to_time(patch):
    patch.setattr(ExternalSpace, "keeps_time", lambda self, matrix: True)


def any_retarded_loop_vanishes(patch):
    patch.setattr(sectors, "has_retarded_loop", lambda family, sector: True)


def any_cuts_mix(patch):
    patch.setattr(Shift, "_keeps_delta_functions", lambda self, images: True)


def mixed_cuts_carry_dots(patch):
    patch.setattr(SectorMap, "covers", lambda self, integral: True)
    patch.setattr(SectorMap, "covers_all", property(lambda self: self.numerators is not None))


BUBBLE, TWICE, LINEAR = ["l^2-m", "(l-p)^2-m"], ["l^2-m", "l^2-m", "(l-p)^2"], ["l^2-m", "l.p", "-l.p"]
MIRRORED = ["l^2-m", "(p-l)^2", "(-p-l)^2"]
LADDER = worldlines("k.p", "l.p", "k.u", "-l.u", "(k+l).u")


@pytest.mark.parametrize(
    ("fault", "text", "target", "reason"),
    [
        (blind_to_i0, one_loop(BUBBLE, conjugate=[2]), "f[0,1]", "reverses the i0"),
        (blind_to_i0, one_loop(BUBBLE, none=[2]), "f[0,1]", "different kinds of i0"),
        (blind_to_i0, one_loop(BUBBLE, retarded=[2]), "f[1,2]", "different kinds of i0"),
        (blind_to_i0, one_loop(TWICE, conjugate=[2]), "f[0,1,1]", "i0 of the lines"),
        (blind_to_i0, one_loop(TWICE, retarded=[1], advanced=[2]), "f[0,1,1]", "i0 of the lines"),
        (blind_to_i0, one_loop(LINEAR, conjugate=[3]), "f[1,0,1]", "reverses the i0"),
        (blind_to_i0, one_loop(["l^2-m", "l.p", "2*l.p"], advanced=[3]), "f[1,0,1]", "i0 of the lines"),
        (blind_to_i0, one_loop(MIRRORED, retarded=[1, 2, 3]), "f[1,0,1]", "direction of time"),
        (blind_to_time, one_loop(MIRRORED, retarded=[1, 2, 3]), "f[1,0,1]", "direction of time"),
        (any_retarded_loop_vanishes, one_loop(MIRRORED, retarded=[1, 2, 3]), "f[1,1,0]", "is dropped"),
        (any_cuts_mix, worldlines("k.p", "(k+l).p+1", "k.u", "l.u"), "f[1,1,0,1,1,1,1]", "sum of cut lines"),
        (mixed_cuts_carry_dots, LADDER, "f[2,1,0,0,1,1,1,1]", "cut lines that have dots"),
    ],
)
def test_a_planted_fault_is_found(tmp_path, monkeypatch, fault, text, target, reason):
    command = "reduce", saved(tmp_path, text), target, "--verify", "--jobs", 1
    assert ibpred(*command).status == 0
    fault(monkeypatch)
    outcome = ibpred(*command)
    assert outcome.status == 1
    assert reason in outcome.err
