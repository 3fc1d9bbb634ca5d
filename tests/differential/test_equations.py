"""The equations against closed forms and against each other, and their checks against planted faults."""

import json
from fractions import Fraction
from random import Random

import pytest
import sympy
from endtoend import spec
from random_families import SINGULAR_KINEMATICS, RandomFamily
from reading import BUBBLE, value
from running import ibpred as command

import ibpred
from ibpred.differential import derivatives
from ibpred.errors import ComputationError
from ibpred.reduction.reducer import Reducer

BOX = spec(
    "k",
    "p1 p2 p3",
    {"p1^2": 0, "p2^2": 0, "p3^2": 0, "(p1+p2)^2": "s", "(p2+p3)^2": "t", "(p1+p2+p3)^2": 0},
    ["k^2", "(k+p1)^2", "(k+p1+p2)^2", "(k+p1+p2+p3)^2"],
)
TRIANGLE = spec(
    "k", "p q", {"p^2": "a", "q^2": "b", "(p+q)^2": "c"}, ["k^2-m2", "(k+p)^2", "(k+p+q)^2"], name="tri"
)
d, eps, s, t, x, m2, r = sympy.symbols("d eps s t x m2 r")


@pytest.fixture
def file(tmp_path):
    def saved(text, name="f.yaml"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return saved


def same(left, right):
    return (left - right).applyfunc(sympy.cancel).is_zero_matrix


def test_the_bubble_as_json(file):
    found = command("diffeq", file(BUBBLE), "--format", "json").json
    assert (found["format"], found["masters"]) == (1, ["bub[1,1]"])
    assert found["derivatives"] == {"s": {"bub[1,1]": {"bub[1,1]": "(d-4)/(2*s)"}}}
    assert found["eps_form"] and found["singularities"] == ["s"]


@pytest.mark.parametrize(
    "kinematics, propagators, more, closed_form",
    [
        ({"p^2": "s"}, ["k^2 - s*(1+x)^2/x"], {}, (s * (1 + x) ** 2 / x) ** (d / 2 - 1)),
        ({"p^2": "s/(1-x^2)"}, ["x*k^2", "(k+p)^2"], {}, (s / (1 - x**2)) ** (d / 2 - 2) / x),
        ({"p^2": "s"}, ["k^2", "(k+x*p)^2"], {}, (s * x**2) ** (d / 2 - 2)),
        ({"p^2": "s"}, ["k^2", "2*k.p + x"], {}, x ** (d - 3) * s ** (1 - d / 2)),
        ({"p^2": 1}, ["k^2", "2*k.p + x"], {}, x ** (d - 3)),
        ({"p^2": "1 + x"}, ["k^2", "(k+p)^2"], {}, (1 + x) ** (d / 2 - 2)),
        ({"p^2": "s"}, ["k^2 - x", "(k+p)^2"], {"cut": [1, 2]}, (s - x) ** (d - 3) * s ** (1 - d / 2)),
    ],
)
def test_closed_forms(file, kinematics, propagators, more, closed_form):
    equations = ibpred.diffeq(file(spec("k", "p", kinematics, propagators, **more)), jobs=1)
    matrices = equations.to_sympy()
    assert matrices.keys() == set(map(str, closed_form.free_symbols - {d}))
    for name, matrix in matrices.items():
        expected = sympy.expand_log(sympy.log(closed_form), force=True).diff(name)
        assert same(matrix, sympy.Matrix([[expected]]))


def test_a_mass_derivative_is_a_dot(file):
    path = file(TRIANGLE)
    equations = ibpred.diffeq(path, variables="m2", jobs=1)
    assert list(equations.derivatives) == ["m2"]
    for master in equations.masters:
        dotted = master.replace("[1", "[2")
        expected = ibpred.reduce(path, dotted, jobs=1).rules[dotted] if dotted != master else {}
        assert equations.derivatives["m2"].get(master, {}) == expected


def test_the_box_and_its_report(file):
    found = command("diffeq", file(BOX), "--eps", "--format", "json").json
    row, at = found["derivatives"]["s"]["f[1,1,1,1]"], {"s": 3, "t": 5, "eps": Fraction(1, 7)}
    assert {master: value(text, **at) for master, text in row.items()} == {
        "f[1,0,1,0]": value("2*(1-2*eps)/(s^2*(s+t))", **at),
        "f[0,1,0,1]": value("-2*(1-2*eps)/(s*t*(s+t))", **at),
        "f[1,1,1,1]": value("-(s+t+eps*t)/(s*(s+t))", **at),
    }
    assert found["singularities"] == ["s", "t", "s+t"] and not found["eps_form"]
    assert found["blocks"][2] == ["f[1,1,1,1]"] and found["spoiling_blocks"] == [[2, 0], [2, 1], [2, 2]]


def test_points_primes_and_the_cut_agree_with_the_functions(file):
    path, at, prime = file(TRIANGLE), {"a": 2, "b": 3, "c": 7, "m2": 11, "d": Fraction(9, 2)}, 2**61 - 1
    whole = ibpred.diffeq(path, jobs=1).derivatives

    def numbers(matrices, convert=lambda x: x):
        entries = (
            (v, i, j, x) for v, rows in matrices.items() for i, row in rows.items() for j, x in row.items()
        )
        return {(v, i, j): convert(value(x, **at)) for v, i, j, x in entries}

    assert numbers(ibpred.diffeq(path, at={"a": 2, "c": 7}, jobs=1).derivatives) == numbers(whole)
    modular = numbers(whole, lambda x: x.numerator * pow(x.denominator, -1, prime) % prime)
    points = file("a=2,b=3\na=5,b=1\n", "points.txt")
    lines = command("diffeq", path, "--points", points, "--at", "c=7,m2=11,d=9/2", "--prime", prime).out
    first, second = (json.loads(line) for line in lines.splitlines())
    assert numbers(first["derivatives"]) == modular != numbers(second["derivatives"])
    top = {key: x for key, x in numbers(whole).items() if key[1] == key[2] == "tri[1,1,1]"}
    assert numbers(ibpred.diffeq(path, maximal_cut=True, jobs=1).derivatives) == top


@pytest.mark.parametrize("options", [(), ("--eps",), ("--at", "a=2,d=9/2")])
def test_partial_fractions_change_only_the_spelling(file, options):
    arguments = ("diffeq", file(TRIANGLE), "--format", "json", "-j", 1, *options)
    plain, split = command(*arguments).json, command(*arguments, "--apart").json
    assert split != plain
    at = {"a": 2, "b": 3, "c": 7, "m2": 11, "d": Fraction(9, 2), "eps": Fraction(1, 5)}
    for found in (plain, split):
        for row in (row for matrix in found["derivatives"].values() for row in matrix.values()):
            row.update({master: value(x, **at) for master, x in row.items()})
    assert split == plain


def test_a_work_dir_is_not_misled_by_another_root(file, tmp_path):
    basis, found = file("{r f[1,0], r f[1,1]}", "basis.m"), []
    for square in ("s*(s-4*m2)", "s*(s+m2)", "s*(s-4*m2)"):
        path = file(spec("k", "p", {"p^2": "s"}, ["k^2-m2", "(k+p)^2-m2"], roots={"r": square}))
        found.append(ibpred.diffeq(path, prefer=basis, work_dir=tmp_path / "work", jobs=1).derivatives)
        assert found[-1] == ibpred.diffeq(path, prefer=basis, jobs=1).derivatives
    assert found[0] != found[1]


@pytest.mark.parametrize(
    "first, second", [("s", "(s+m2)/(d-3)"), ("r", "1/r"), ("r + s", "(s-r)/(m2+2*r)"), ("1 + s", "r^3")]
)
def test_a_change_of_basis(file, first, second):
    """J = T I has the matrix (dT + T A) T^-1, also with roots and with terms of several dimensions."""
    path = file(spec("k", "p", {"p^2": "s"}, ["k^2-m2", "(k+p)^2-m2"], roots={"r": "s*(s-4*m2)"}))
    basis = file(f"{{({first}) f[1,0], ({second}) f[1,1] + r/s^2 f[0,1]}}", "basis.m")
    root, at = sympy.sqrt(s * (s - 4 * m2)), {s: 9, m2: 2, d: 7, r: 3}
    change = sympy.Matrix([[first, 0], [r / s**2, second]]).subs(r, root)
    plain, changed = ibpred.diffeq(path, jobs=1).to_sympy(), ibpred.diffeq(path, prefer=basis, jobs=1)
    there = ibpred.diffeq(path, prefer=basis, at="s=9,m2=2,d=7,r=3", jobs=1).to_sympy()
    for name, matrix in changed.to_sympy().items():
        expected = (change.diff(name) + change * plain[name]).subs(at) * change.subs(at).inv()
        assert matrix.subs(at) == expected == there[name]


@pytest.mark.parametrize(
    "first, second",
    [("1/(r+q+u+v)", "s"), ("r + q + u", "(r+v)/(1+q+u)^2"), ("q/(1+u)", "(q+u)/(r-v) + d*r")],
)
def test_long_sums_of_roots_stay_in_denominators(file, first, second):
    squares, values = (
        {"r": "s*(s-4*m2)", "q": "s", "u": "2*m2", "v": "s+8*m2"},
        {r: -3, "q": 3, "u": 2, "v": 5},
    )
    path = file(spec("k", "p", {"p^2": "s"}, ["k^2-m2", "(k+p)^2-m2"], roots=squares))
    basis = file(f"{{({first}) f[1,0], ({second}) f[1,1] + r f[0,1]}}", "basis.m")
    roots = {name: sympy.sqrt(sympy.sympify(x)) * (-1 if name == "r" else 1) for name, x in squares.items()}
    change, at = sympy.Matrix([[first, 0], [r, second]]).subs(roots), {s: 9, m2: 2, d: 7}
    plain, changed = ibpred.diffeq(path, jobs=1).to_sympy(), ibpred.diffeq(path, prefer=basis, jobs=1)
    assert len(changed.render()) < 50_000
    for name, matrix in changed.to_sympy().items():
        expected = (change.diff(name) + change * plain[name]).subs(at) * change.subs(at).inv()
        assert matrix.subs(values | at) == expected


@pytest.mark.parametrize(
    "loops, seed, kinematics",
    [*((1, seed, None) for seed in range(12)), (2, 0, None), (2, 1, None), (1, 1, SINGULAR_KINEMATICS)],
)
def test_random_families_pass_the_checks(file, loops, seed, kinematics):
    family = RandomFamily(loops, seed, kinematics) if kinematics else RandomFamily(loops, seed)
    path = file(family.spec())
    assert ibpred.diffeq(path, jobs=1).masters == ibpred.masters(path).masters


def test_four_dimensional_legs(file):
    path = file("name: hex\ntopology: I(6)\n")
    symbols = ibpred.api.inputs.load(path).families[0].kinematics.symbols
    at = {name: 3 + 5 * k * k for k, name in enumerate([*symbols, "d"])}
    assert ibpred.diffeq(path, at=at, prime=2**61 - 1, jobs=1).derivatives.keys() == symbols.keys()


def test_a_doubled_reduction_breaks_eulers_relation(file, monkeypatch):
    reduce = Reducer.reduce
    monkeypatch.setattr(
        Reducer,
        "reduce",
        lambda *arguments: [{m: 2 * x for m, x in row.items()} for row in reduce(*arguments)],
    )
    for text in (BUBBLE, BUBBLE.replace("p^2: s", "p^2: 1 + x")):
        outcome = command("diffeq", file(text))
        assert (outcome.status, outcome.out) == (1, "") and "Euler" in outcome.err


def test_a_fault_that_keeps_the_scaling_breaks_integrability(file, monkeypatch):
    """d/da gains b d/dc, and d/db loses a d/dc, over c. Euler's sum does not change."""
    slope = derivatives.slope

    def faulty(point, function, name):
        factor = {"a": point.symbol("b"), "b": -point.symbol("a")}.get(name, point.zero) / point.symbol("c")
        return slope(point, function, name) + factor * slope(point, function, "c")

    monkeypatch.setattr(derivatives, "slope", faulty)
    with pytest.raises(ComputationError, match="not integrable"):
        ibpred.diffeq(file(TRIANGLE), variables="m2", jobs=1)


def test_a_crossed_integral_adds_only_what_it_needs(file):
    """The canonical one-loop box, with its t-channel bubble written as a crossed s-channel one."""
    path = file(BOX.replace("- p3\n", "- p3\n- p4\n") + "momentum_conservation: p4 = -p1-p2-p3\n")
    basis = file("{eps s f[2,0,1,0], eps t fx123[2,0,1,0], eps^2 s t f[1,1,1,1]}", "basis.m")
    found = ibpred.diffeq(path, prefer=basis, letters=file("{s, t, s+t}", "letters.m"), jobs=1).to_sympy()
    assert [x.tolist() for x in found.values()] == [
        [[-1, 0, 0], [0, 0, 0], [-2, 0, -1]],
        [[0, 0, 0], [0, -1, 0], [0, -2, -1]],
        [[0, 0, 0], [0, 0, 0], [2, 2, 1]],
    ]
    assert len(ibpred.diffeq(path, prefer=file("{fx123[1,1,1,1]}", "box.m"), jobs=1).masters) == 5


def test_a_point_may_give_a_root_of_the_values_that_all_share(file):
    path = file(spec("k", "p", {"p^2": "s"}, ["k^2-m2", "(k+p)^2-m2"], roots={"r": "s*(s-4*m2)"}))
    options = ("diffeq", path, "--prefer", file("{r f[1,1]}", "basis.m"), "--format", "json", "--at")
    found = command(*options, "m2=2", "--points", file("s=9,r=-3", "points.txt")).json
    assert found["derivatives"] == command(*options, "s=9,m2=2,r=-3").json["derivatives"]
    assert "both give m2" in command(*options, "m2=2", "--points", file("s=9,m2=2", "points.txt")).err


@pytest.mark.parametrize("loops, seed", [(1, 0), (1, 1), (1, 2), (1, 4), (2, 0), (2, 1)])
@pytest.mark.parametrize("symmetries", [True, False])
def test_named_integrals_give_the_smallest_closed_part_of_the_whole_system(file, loops, seed, symmetries):
    path, rng = file(RandomFamily(loops, seed).spec()), Random(seed)
    whole = ibpred.diffeq(path, symmetries=symmetries, jobs=1)
    for variables in (list(whole.derivatives), [rng.choice(list(whole.derivatives))]):
        head, indices = rng.choice(whole.masters)[:-1].split("[")
        integral = f"{head}{[x + (x > 0 and rng.random() < 0.4) for x in map(int, indices.split(','))]}"
        needed = set(ibpred.reduce(path, integral, symmetries=symmetries, jobs=1).masters)
        for _ in whole.masters:
            needed |= {
                x for name in variables for row in needed for x in whole.derivatives[name].get(row, ())
            }
        part = ibpred.diffeq(path, integral, variables=variables, symmetries=symmetries, jobs=1)
        assert part.masters == [each for each in whole.masters if each in needed]
        assert part.derivatives == {
            name: {row: x for row, x in whole.derivatives[name].items() if row in needed}
            for name in variables
        }


def test_a_part_of_a_basis_needs_only_its_own_roots_and_letters(file):
    path = file(spec("k", "p", {"p^2": "s"}, ["k^2-m2", "(k+p)^2-m2"], roots={"r": "s*(s-4*m2)", "q": "s"}))
    basis, letters = file("{(1 + r + q) f[1,1], eps f[2,0], f[0,1]}", "basis.m"), file("{m2}", "letters.m")
    for named in ("f[0,1]", "BASISLC[2]", "BASISLC[3]"):
        found = command(
            "diffeq", path, named, "--prefer", basis, "--letters", letters, "--format", "json"
        ).json
        assert found["dlog"] == {"W[1]": {"BASISLC[2]": {"BASISLC[2]": "-1"}}}
        assert found["left_out"] == ["BASISLC[3]"] and "roots" not in found
    assert "defines no BASISLC[4]" in command("diffeq", path, "BASISLC[4]", "--prefer", basis).err


def test_a_sum_with_several_roots_is_one_master(file):
    path = file(spec("k", "p", {"p^2": "s"}, ["k^2-a", "(k+p)^2-b"], roots={"r": "a", "q": "b"}))
    basis = file("{f[1,0], r f[1,0] + q f[0,1]}", "basis.m")
    assert ibpred.diffeq(path, "BASISLC[2]", prefer=basis, variables="s").masters == ["BASISLC[2]"]
    assert ibpred.diffeq(path, (0, 1), prefer=basis, variables="s").masters == ["BASISLC[1]", "BASISLC[2]"]


def test_an_integral_that_vanishes_has_no_equations(file):
    outcome = command("diffeq", file(BOX), "f[1,1,0,0]", "--format", "json")
    assert outcome.json["masters"] == [] and "f[1,1,0,0] is zero" in outcome.err
    (found,) = ibpred.diffeq_at_points(file(BOX), ["s=1,t=2"], [(1, 1, 1, 0), (1, 1, 0, 0)])
    assert found.masters == ["f[1,0,1,0]"]
