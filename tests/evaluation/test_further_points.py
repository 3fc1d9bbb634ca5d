"""Points that are reached along the differential equations, against closed forms and against flows."""

import pytest
from evaluation.random_points import SHAPES, changed_digits, random_case, random_walk
from flint import acb, arb, ctx

import ibpred
from ibpred.evaluation import flow
from ibpred.evaluation.further import route


def one_loop(lines, kinematics, **keys):
    legs = sorted({name for text in kinematics for name in ("p1", "p2", "p3") if name in text})
    keys |= {"external_momenta": legs, "kinematics": kinematics, "propagators": lines}
    return {"name": "F", "loop_momenta": ["l"], **keys}


BUBBLE = one_loop(["l^2 - a", "(l+p1)^2 - b"], {"p1^2": "s"})
TRIANGLE = one_loop(
    ["l^2 - m^2", "(l+p1)^2 - m^2", "(l+p1+p2)^2 - m^2"], {"p1^2": 0, "p2^2": 0, "(p1+p2)^2": "s"}
)
MASSLESS = {"p1^2": 0, "p2^2": 0, "p3^2": 0, "(p1+p2)^2": "s", "(p2+p3)^2": "t", "(p1+p3)^2": "-s-t"}
BOX = one_loop(["l^2", "(l+p1)^2", "(l+p1+p2)^2", "(l+p1+p2+p3)^2"], MASSLESS)


@pytest.fixture
def starts(monkeypatch):
    """Gets an entry whenever flows are set up."""
    found, first = [], flow.Flows.__init__
    monkeypatch.setattr(flow.Flows, "__init__", lambda *arguments: found.append(first(*arguments)))
    with ctx.workdps(60):
        yield found


def values(family, points, integral, **keywords):
    found = ibpred.evaluate_at_points(family, points, integral, digits=12, jobs=1, **keywords)
    return [acb(*each.values[f"F[{','.join(map(str, integral))}]"]["0"]) for each in found]


def close(found, expected):
    return all(abs(x - y) < abs(y) * 1e-11 for x, y in zip(found, expected, strict=True))


def higgs(s, m):
    beta = (1 - 4 * (acb(m) ** 2 - acb(0, 1e-50)) / s).sqrt()
    return ((beta - 1) / (beta + 1)).log() ** 2 / (2 * s)


@pytest.mark.parametrize(
    ("points", "flows"),
    [
        ([(-3, 1), (1, 1), (1, 1), (4.001, 1), (9, 1), (3, 1), (-8, 1)], 1),
        ([(9, 1), (4, 1), (0.001, 1)], 2),  # the threshold itself needs its own
        ([(9, 1), (9, 2), (-1, 0.5), (30, 2), (5, 1.25)], 1),  # F is not linear in m
        ([(9, 1 - 0.125j), (1, 1 - 0.125j), (4, 1 - 0.125j)], 1),
        ([(9, 1), (9, 1 - 0.5j), (9, 2 - 0.5j), (9, 2)], 1),
        ([(9, 1), (1, 1), (2, 2)], 1),  # too few for equations in two variables
    ],
)
def test_thresholds_are_crossed_on_the_side_of_the_i0(starts, points, flows):
    found = values(TRIANGLE, [{"s": s, "m": m} for s, m in points], (1, 1, 1))
    assert close(found, [higgs(acb(str(s)), m) for s, m in points])
    assert len(starts) == flows


def test_the_other_side_would_be_noticed(starts, monkeypatch):
    """Both where a route is chosen, and in the result."""
    right, points = route._directions, [{"s": 1, "m": 1}, {"s": 9, "m": 1}]
    monkeypatch.setattr(route, "_directions", lambda *x: ({k: -y for k, y in v.items()} for v in right(*x)))
    assert close(values(TRIANGLE, points, (1, 1, 1))[1:], [higgs(9, 1)])
    assert len(starts) == 2
    monkeypatch.setattr(route, "_keeps_i0", lambda *_: True)
    assert close(values(TRIANGLE, points, (1, 1, 1))[1:], [higgs(9, 1).conjugate()])


@pytest.mark.parametrize(
    ("points", "flows"), [([(-1, -2), (3, -1), (-2, 5), (2, 3)], 1), ([(3, -1), (-2, 5)], 2)]
)
def test_a_line_that_opens_one_channel_and_closes_another_has_no_side(starts, points, flows):
    def box(s, t):
        a, b = (acb(-x, -1e-50).log() + arb.const_euler() for x in (s, t))
        return (2 * a * b - 4 * acb.pi() ** 2 / 3) / (s * t)

    assert close(values(BOX, [{"s": s, "t": t} for s, t in points], (1, 1, 1, 1)), [box(*x) for x in points])
    assert len(starts) == flows


def test_a_cut_is_followed_only_through_physical_points(starts):
    points = [{"s": s, "a": 1, "b": 1} for s in (9, 5, 4.5, 3)]
    found = values(BUBBLE | {"cut": [1, 2]}, points[:3], (1, 1))
    assert close(found, [2j * acb.pi() * (1 - 4 / acb(x["s"])).sqrt() for x in points[:3]])
    assert len(starts) == 1
    with pytest.raises(ibpred.InputError, match=r"point 4: .* above its threshold"):
        values(BUBBLE | {"cut": [1, 2]}, points, (1, 1))


def test_a_conjugate_loop_takes_no_detour(starts):
    family = BUBBLE | {"i0": {1: "conjugate", 2: "conjugate"}}
    found = values(family, [{"s": s, "a": 0, "b": 0} for s in (-1, 2, 3)], (1, 1))
    assert close(found, [acb(-s, 1e-50).log() + arb.const_euler() - 2 for s in (-1, 2, 3)])
    assert len(starts) == 2


def test_points_that_differ_only_in_a_coupling_share_their_masters(starts, tmp_path):
    (path := tmp_path / "sum.m").write_text("amp = F[1,0]/g;")
    points = [{"s": 1, "a": 2, "b": 1, "g": g} for g in (1, 2, 4)]
    found = ibpred.evaluate_at_points(BUBBLE, points, amplitudes=path, digits=3, order=-1, jobs=1)
    assert [each.values["amp"]["-1"][0] for each in found] == ["2.00", "1.00", "0.500"]
    assert len(starts) == 1


@pytest.mark.parametrize("seed", range(2))
def test_a_walk_gives_what_each_point_gives_alone(seed, shapes=SHAPES[:2]):
    family, at, integrals = random_case(seed, shapes)
    points = random_walk(seed, at)
    walked = ibpred.evaluate_at_points(family, points, integrals, digits=6, jobs=1)
    for point, found in list(zip(points, walked, strict=True))[1:]:
        assert not changed_digits(found, ibpred.evaluate(family, integrals, at=point, digits=8, jobs=1)), (
            point
        )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(30))
def test_walks_in_a_survey(seed):
    test_a_walk_gives_what_each_point_gives_alone(seed, SHAPES[:6] + SHAPES[7:8])
