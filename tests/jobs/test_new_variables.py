"""--substitute: a job in new variables."""

import pytest
from reading import BUBBLE_WITH_ROOT as BUBBLE
from sympy import Function, cancel, symbols

import ibpred

eps, m2, r, s, x = symbols("eps m2 r s x")
LANDAU = {s: -m2 * (1 - x) ** 2 / x}
B = Function("B")


def test_rules_are_the_old_ones_in_the_new_variables():
    old = ibpred.reduce(BUBBLE, (2, 2)).apply(s * B(2, 2))
    new = ibpred.reduce(BUBBLE, (2, 2), substitute=LANDAU, verify=True)
    assert cancel(new.apply(s * B(2, 2)) - old.subs(LANDAU)) == 0
    assert list(new.conditions["substituted"]) == ["s", "r"]


def test_derivatives_follow_the_chain_rule():
    old = ibpred.diffeq(BUBBLE, jobs=1).to_sympy()
    new = ibpred.diffeq(BUBBLE, substitute="s=-m2*(1-x)^2/x", jobs=1).to_sympy()
    assert list(new) == ["m2", "x"]
    by_s = old["s"].subs(LANDAU)
    assert (new["x"] - by_s * LANDAU[s].diff(x)).applyfunc(cancel).is_zero_matrix
    assert (new["m2"] - by_s * LANDAU[s].diff(m2) - old["m2"].subs(LANDAU)).applyfunc(cancel).is_zero_matrix


@pytest.mark.parametrize("root", ["r", "Sqrt[s*(s-4*m2)]"])
@pytest.mark.parametrize("chosen, sign", [({}, 1), ({r: m2 * (x**2 - 1) / x}, -1)])
def test_a_rational_root_goes(root, chosen, sign, tmp_path):
    (basis := tmp_path / "basis.m").write_text(f"{{eps B[2,0], eps {root} B[2,1]}}")
    (letters := tmp_path / "letters").write_text("W1 = m2\nW2 = x\nW3 = 1 + x")
    found = ibpred.diffeq(BUBBLE, prefer=basis, letters=letters, substitute=LANDAU | chosen, jobs=1)
    # With r = m2 (1 - x^2)/x, the letter (r - s)/(r + s) is 1/x. Its constant is -1.
    assert found.dlog["W2"]["BASISLC[2]"] == {"BASISLC[1]": str(sign), "BASISLC[2]": "1"}
    assert '"roots"' not in found.render("json")


def test_fewer_variables_give_the_masters_of_those_kinematics():
    spec = BUBBLE | {"propagators": ["k^2 - m2", "(k+p)^2 - M2"]}
    assert [len(ibpred.masters(spec, substitute=each).masters) for each in ((), "M2=m2")] == [3, 2]


@pytest.mark.parametrize("format", ["text", "json", "mathematica", "form"])
def test_verify_takes_the_substitution_from_the_table(format, tmp_path):
    (table := tmp_path / "table").write_text(ibpred.reduce(BUBBLE, (2, 2), substitute=LANDAU).render(format))
    assert ibpred.verify(BUBBLE, table) and ibpred.verify(BUBBLE, table, substitute=LANDAU)
    with pytest.raises(ibpred.InputError, match="leave out --substitute"):
        ibpred.verify(BUBBLE, table, substitute="s=m2*x")


def test_a_point_may_repeat_an_old_symbol_but_not_contradict_it():
    table = ibpred.reduce(BUBBLE, (2, 1), substitute=LANDAU, at="m2=2,x=2,s=-1")
    assert table.rules == ibpred.reduce(BUBBLE, (2, 1), at="m2=2,s=-1").rules
    for point in "m2=2,x=2,s=1", "s=-1":
        with pytest.raises(ibpred.InputError):
            ibpred.reduce(BUBBLE, (2, 1), substitute=LANDAU, at=point)


@pytest.mark.parametrize(
    "text, message",
    [
        ("t=x", "the spec has no 't'"),
        ("s=s*x", "s is replaced"),
        ("s=m2*x,m2=y", "m2 is replaced"),
        ("s=k", "k is no invariant"),
        ("s=m2*eps", "eps is no invariant"),
        ("s=0", r"G\(p\) vanishes"),
        ("s=m2*x,r=x", "the square of r is"),
        ("r=s", "the square of r is"),
        ("s=", "--substitute"),
        ("s=x^(1/2)", "integer"),
        ("x", "expected name=value"),
    ],
)
def test_what_is_no_substitution_is_refused(text, message):
    with pytest.raises(ibpred.InputError, match=message):
        ibpred.masters(BUBBLE, substitute=text)
