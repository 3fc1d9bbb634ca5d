"""d = d0 - 2 eps for another d0 than 4, and the Euclidean measure."""

import pytest
from reading import BUBBLE_WITH_ROOT as BUBBLE
from running import ibpred as command
from sympy import Function, Rational, gamma, gammasimp, symbols

import ibpred

d, eps, m2, s = symbols("d eps m2 s")
B = Function("B")


def test_the_bubble_is_canonical_near_two_dimensions(tmp_path):
    (letters := tmp_path / "letters").write_text("W1 = m2\nW2 = s - 4*m2\nW3 = (r - s)/(r + s)")
    options = {"prefer": [eps * B(1, 0), eps * symbols("r") * B(1, 1)], "letters": letters, "jobs": 1}
    found = ibpred.diffeq(BUBBLE, d0=2, **options)
    # The tadpole is m2^(d/2 - 1), and the cut bubble (s - 4 m2)^((d - 3)/2) / sqrt(s).
    assert found.dlog["W1"]["BASISLC[1]"] == {"BASISLC[1]": "-1"}
    assert found.dlog["W2"]["BASISLC[2]"] == {"BASISLC[2]": "-1"}
    assert found.conditions == {"d0": 2}
    with pytest.raises(ibpred.ComputationError, match="no dlog form"):
        ibpred.diffeq(BUBBLE, **options)


def test_points_and_sums_take_eps_from_d0(tmp_path):
    assert ibpred.reduce(BUBBLE, (2, 0), at="eps=1/3", d0=3).conditions["at"] == {"d": "7/3"}
    table = ibpred.reduce(BUBBLE, amplitudes={"A": B(2, 0) / eps}, at="eps=1/3", d0=2)
    assert table.to_sympy()["A"] == -B(1, 0) / m2
    assert table.apply(eps * B(1, 0)) == B(1, 0) / 3
    (spec := tmp_path / "T.yaml").write_text("loop_momenta: [l]\npropagators: [l^2-m2]")
    (points := tmp_path / "points").write_text("eps=3,m2=1\neps=5,m2=1\n")
    arguments = "--points", points, "--prime", "2^31-1", "--d0", -2, "-o", tmp_path / "out.npy"
    assert command("reduce", spec, "T[2]", *arguments).status == 0
    values = pytest.importorskip("numpy").load(tmp_path / "out.npy")
    assert values.ravel().tolist() == [2**31 - 1 - 5, 2**31 - 1 - 7]


@pytest.mark.parametrize("format", ["text", "json", "mathematica", "form"])
def test_verify_takes_d0_from_the_table(format, tmp_path):
    (table := tmp_path / "table").write_text(ibpred.reduce(BUBBLE, (2, 2), series=1, d0=3).render(format))
    verdict = ibpred.verify(BUBBLE, table)
    assert verdict and verdict.conditions["d0"] == 3
    with pytest.raises(ibpred.InputError, match="leave out --d0"):
        ibpred.verify(BUBBLE, table, d0=2)


def test_verify_is_told_d0_for_a_table_from_elsewhere(tmp_path):
    (table := tmp_path / "table.m").write_text("{B[2,0] -> -eps/m2*B[1,0]}")
    assert ibpred.verify(BUBBLE, table, d0=2)
    assert not ibpred.verify(BUBBLE, table)


@pytest.mark.parametrize("loops", [1, 2])
@pytest.mark.parametrize("shift", [-2, 2])
def test_euclidean_tadpoles_shift_like_their_gamma_functions(loops, shift):
    names = ["k", "l"][:loops]
    spec = {"loop_momenta": names, "propagators": [f"{x}^2+m2" for x in names], "metric": "euclidean"}
    table = ibpred.reduce(spec, (1, 1, 0) if loops == 2 else (1,), shift=shift, verify=True)
    tadpole = gamma(1 - d / 2) * m2 ** (d / 2 - 1)
    (rule,) = table.to_sympy().values()
    ratio = rule / rule.atoms(Function).pop() / gammasimp(tadpole.subs(d, d + shift) / tadpole) ** loops
    assert ratio.subs({d: Rational(7, 3), m2: 5}) == 1
    assert table.conditions["metric"] == "euclidean" and "Euclidean" in table.render()
    assert bool(ibpred.verify(spec | {"metric": "minkowski"}, table)) == (loops == 2)


def test_an_unknown_metric_is_refused():
    with pytest.raises(ibpred.InputError, match="write minkowski or euclidean"):
        ibpred.masters(BUBBLE | {"metric": "euclid"})
