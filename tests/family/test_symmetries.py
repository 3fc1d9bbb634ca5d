from itertools import permutations
from math import prod
from random import Random

import pytest
from endtoend import spec
from families import bundled, from_yaml

from ibpred.algebra.generic import GenericPoint
from ibpred.algebra.linear import determinant, inverse, row_reduce
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.model import lines
from ibpred.family.sectors import nonzero_sectors
from ibpred.family.symmetries.isometries import ExternalSpace
from ibpred.family.symmetries.maps import Symmetries
from ibpred.family.symmetries.reuse import Reusable

MASSLESS = {"p^2": 0, "q^2": 0, "r^2": 0, "p.q": "s/2", "q.r": "t/2", "p.r": "-s/2-t/2"}
SUDAKOV = {"p^2": 0, "q^2": 0, "p.q": "s/2"}
LADDER = ["k^2", "(k+p)^2", "(k+p+q)^2", "l^2", "(l-r)^2", "(l+p+q)^2", "(k-l)^2"]
CROSSED = ["k^2", "(k+p)^2", "(k+p+q)^2", "l^2", "(l-r)^2", "(k-l)^2", "(k-l+p+q+r)^2"]
THREE_LOOPS = ["k^2-a", "l^2-a", "n^2-a", "(k+p)^2-b", "(l+p)^2-b", "(n+p)^2-b", "(k-l)^2", "(l-n)^2"]
VACUUM = ["k^2-m", "l^2-m", "n^2-m", "(k-l)^2-m", "(l-n)^2-m", "(k-n)^2-m"]


class Project:
    def __init__(self, *families, seed=0):
        self.point = GenericPoint(seed)
        families = [from_yaml(each) if isinstance(each, str) else each for each in families]
        self.frames = {family.name: FamilyAtPoint(family, self.point) for family in families}
        self.sectors = [
            (name, sector)
            for name, frame in self.frames.items()
            for sector in nonzero_sectors(frame)
            if set(lines(sector)) <= set(frame.variables(sector))
        ]
        self.symmetries = Symmetries(list(self.frames.values()), self.sectors)

    def maps(self):
        for source in self.sectors:
            found = self.symmetries.to_representative(*source)
            yield from ((source, each) for each in ([found] if found else self.symmetries.internal(*source)))

    def group(self, sector, name="f", shifts_only=False):
        """Every product of the generators, as images of the lines."""
        generators = self.symmetries.internal(name, sector)
        generators = [each for each in generators if each.numerators is not None or not shifts_only]
        elements = [lines(sector)]
        for element in elements:
            images = {tuple(each.lines[j][0] for j in element) for each in generators}
            elements.extend(images.difference(elements))
        return set(elements)

    def random(self):
        return self.point.number(self.point.rng.randrange(1, 1 << 50))

    def value(self, polynomial, values):
        terms = polynomial.terms().items()
        return sum(
            (x * prod(values[j] ** e for j, e in enumerate(powers) if e) for powers, x in terms),
            self.point.zero,
        )

    def gaussian(self, name, weights):
        """det M, and the stationary value of the sum of x_j D_j: that is U and -F/U, without polynomials."""
        frame, zero = self.frames[name], self.point.zero
        loops, legs = range(frame.loops), range(len(frame.gram))
        form = [[zero] * len(frame.family.momenta) for _ in frame.family.momenta]
        for n, (i, k) in enumerate(frame.family.scalar_products):
            half = sum(x * frame.coefficients[j][n] for j, x in weights.items()) / 2
            form[i][k] += half
            form[k][i] += half
        m, q = [form[i][: frame.loops] for i in loops], [form[i][frame.loops :] for i in loops]
        solved = inverse(m, self.point.one)
        value = sum(x * frame.constants[j] for j, x in weights.items())
        for i, k in ((i, k) for i in loops for k in loops):
            value -= solved[i][k] * sum(q[i][a] * frame.gram[a][b] * q[k][b] for a in legs for b in legs)
        return determinant(m, self.point.one), value

    def baikov(self, name, sector, values):
        products = self.frames[name].products(sector)
        return determinant([[self.value(x, values) for x in row] for row in products], self.point.one)

    def check_momenta(self, name, found):
        """At random scalar products, the change of momenta turns each line into its image."""
        source, target, zero = self.frames[name], self.frames[found.family], self.point.zero
        values = {k: self.random() for k in target.variables(found.sector)}
        theirs = [[self.value(x, values) for x in row] for row in target.products(found.sector)]
        rows = [[*t, *s] for t, s in zip(found.momenta.loops, found.momenta.shifts, strict=True)]
        rows += [[zero] * source.loops + r for r in found.momenta.legs]
        dot = source.tape.dot
        mine = [[dot(a, [dot(b, row) for row in theirs]) for b in rows] for a in rows]
        assert [row[source.loops :] for row in mine[source.loops :]] == source.gram
        assert determinant(found.momenta.loops, self.point.one) ** 2 == self.point.one
        products = [mine[i][j] for i, j in source.family.scalar_products]
        for j, (k, factor) in found.lines.items():
            assert dot(source.coefficients[j], products) + source.constants[j] == factor * values[k]

    def check(self, source, found):
        """The map keeps the Schwinger integrand, and with numerators the Baikov polynomial."""
        name, sector = source
        assert tuple(found.lines) == lines(sector)
        assert sorted(k for k, _ in found.lines.values()) == list(lines(found.sector))
        weights = {j: self.random() for j in found.lines}
        images = {k: weights[j] * factor for j, (k, factor) in found.lines.items()}
        assert self.gaussian(name, weights) == self.gaussian(found.family, images)
        assert (found.momenta is None) == (found.numerators is None)
        if found.numerators is not None:
            self.check_momenta(name, found)
            assert tuple(found.numerators) == self.frames[name].numerators(sector)
            theirs = {k: self.random() for k in self.frames[found.family].variables(found.sector)}
            mine = {j: factor * theirs[k] for j, (k, factor) in found.lines.items()}
            mine |= {j: self.value(form, theirs) for j, form in found.numerators.items()}
            assert self.baikov(name, sector, mine) == self.baikov(found.family, found.sector, theirs)


FAMILIES = {
    "box0m": lambda: bundled("box0m"),
    "box2m": lambda: bundled("box2m"),
    "pentabox": lambda: bundled("pentabox"),
    "hexagon": lambda: bundled("hexagon"),
    "four-dimensional": lambda: "topology: P(2,2)",
    "overcomplete": lambda: spec("l", "p", {"p^2": "s"}, ["l^2", "(l+p)^2-m", "(l-p)^2-m"]),
    "crossed": lambda: spec("k l", "p q r", MASSLESS, CROSSED),
    "three loops": lambda: spec("k l n", "p", {"p^2": "s"}, THREE_LOOPS),
    "vacuum": lambda: spec("k l n", "", {}, VACUUM),
    "mixed signs": lambda: spec("k l", "p", {"p^2": "s"}, ["m-k^2", "4*l^2-4*m", "(k+l+p)^2/3-m/3"]),
    "heavy quark": lambda: spec("k l", "v", {"v^2": 1}, ["k^2", "l^2", "(k-l)^2", "2*k.v+w", "l.v+w/2"]),
    "cut eikonals": lambda: spec(
        "k l", "v", {"v^2": 1}, ["k.v", "-l.v", "k^2-m", "l^2-m", "(k+l)^2"], cut=[1, 2]
    ),
    "light cone": lambda: spec(
        "k l", "p q", SUDAKOV, ["k^2-m", "(k+p)^2-m", "(k-q)^2-m", "l^2-m", "(l+2*p)^2-m", "(k-l)^2"]
    ),
    "no squares": lambda: spec("k l", "p", {"p^2": "s"}, ["k^2+2*l^2-m", "2*k^2+l^2-m", "k.p+w", "l.p+w"]),
}


@pytest.mark.parametrize("name", FAMILIES)
def test_every_map_holds(name):
    project = Project(FAMILIES[name]())
    maps = list(project.maps())
    assert any(found.numerators is not None for _, found in maps)
    for source, found in maps:
        project.check(source, found)


@pytest.mark.parametrize("name", FAMILIES)
def test_maps_that_are_reused_for_subsectors_hold_and_change_no_representative(name, monkeypatch):
    def representatives():
        project = Project(FAMILIES[name]())
        maps = {each: project.symmetries.to_representative(*each) for each in reversed(project.sectors)}
        for source in filter(maps.get, maps):
            project.check(source, maps[source])
        return [x and (x.family, x.sector, x.numerators is None) for x in maps.values()]

    reused = representatives()
    monkeypatch.setattr(Reusable, "between", lambda *arguments: None)
    assert reused == representatives()


@pytest.mark.parametrize("name", ["box0m", "crossed", "three loops", "vacuum"])
def test_no_symmetry_is_missed(name):
    project = Project(FAMILIES[name]())
    weights = [project.random() for _ in range(5)]
    first = {}
    for family, sector in (each for each in project.sectors if each[1].bit_count() <= 5):
        values = {
            order: project.gaussian(family, dict(zip(order, weights, strict=False)))
            for order in permutations(lines(sector))
        }
        own = values[lines(sector)]
        assert project.group(sector, family) == {order for order in values if values[order] == own}
        found = project.symmetries.to_representative(family, sector)
        while found and (further := project.symmetries.to_representative(family, found.sector)):
            found = further
        assert (found.sector if found else sector) == first.setdefault(frozenset(values.values()), sector)


@pytest.mark.parametrize("seed", range(6))
def test_a_rerouted_family_maps_onto_the_original(seed):
    rng = Random(seed)
    propagators = rng.choice([LADDER, CROSSED])
    k, l = rng.choice([("k", "l"), ("l", "k"), ("k+l", "-l"), ("2*k+l", "k+l")])  # noqa: E741
    momenta = {"k": f"({k}+{rng.randint(0, 2)}*p-r/2)", "l": f"({l}-{rng.randint(0, 2)}*q)"}
    momenta |= rng.choice([{}, {"p": "q", "q": "p", "r": "(-p-q-r)"}, {"p": "r", "r": "p", "q": "(-p-q-r)"}])
    rerouted = [f"{rng.choice([1, -1, 3])}*{x.translate(str.maketrans(momenta))}" for x in propagators]
    rng.shuffle(rerouted)
    project = Project(
        *(spec("k l", "p q r", MASSLESS, x, name=n) for n, x in [("f", propagators), ("g", rerouted)])
    )
    for source in (each for each in project.sectors if each[0] == "g"):
        found = project.symmetries.to_representative(*source)
        assert found.family == "f"
        assert found.numerators is not None
        project.check(source, found)


def test_maps_do_not_depend_on_the_seed():
    def shapes(seed):
        return [
            (
                source,
                x.sector,
                [k for k, _ in x.lines.values()],
                [set(y.terms()) for y in (x.numerators or {}).values()],
            )
            for source, x in Project(bundled("box1m"), seed=seed).maps()
        ]

    assert shapes(1) == shapes(2)


def test_orders_of_known_groups():
    assert len(Project(bundled("box0m")).group(127, "box0m", shifts_only=True)) == 4
    assert len(Project(bundled("box4m")).group(127, "box4m")) == 1
    assert len(Project(spec("k l n", "", {}, VACUUM)).group(63, shifts_only=True)) == 24
    banana = ["k^2", "l^2", "n^2", "u^2", "(k+l+n+u+p)^2"]
    assert len(Project(spec("k l n u", "p", {"p^2": "s"}, banana)).group(31, shifts_only=True)) == 120


def test_one_factor_of_a_product_is_mirrored_without_numerators():
    project = Project(bundled("box0m"))
    assert len(project.group(0b111111, "box0m")) == 8
    assert len(project.group(0b111111, "box0m", shifts_only=True)) == 4


def test_a_shift_is_preferred_to_an_earlier_sector_without_one():
    def bubbles(name, second):
        propagators = ["k^2-m", "(k+p)^2-m", "l^2-n", f"(l+{second})^2-n"]
        return spec("k l", "p q", {"p^2": "s", "q^2": "s", "p.q": "t"}, propagators, name=name)

    symmetries = Project(bubbles("f", "p"), bubbles("g", "q"), bubbles("h", "-q")).symmetries
    second, third = symmetries.to_representative("g", 15), symmetries.to_representative("h", 15)
    assert (second.family, second.numerators) == ("f", None)
    assert third.family == "g"
    assert third.numerators is not None


def test_light_like_momenta_are_boosted():
    project = Project(
        spec("l", "p q", SUDAKOV, ["l^2-m", "(l+p)^2-n", "(l-q)^2"]),
        spec("l", "p q", SUDAKOV, ["l^2-m", "(l+3*p)^2-n", "(l-q/3)^2"], name="g"),
    )
    for sector in 3, 7:
        found = project.symmetries.to_representative("g", sector)
        assert found.numerators is not None
        project.check(("g", sector), found)


def test_a_jacobian_is_not_overlooked():
    project = Project(
        spec("k l", "", {}, ["k^2-m", "l^2-m"]), spec("k l", "", {}, ["(k+l)^2-m", "(k-l)^2-m"], name="g")
    )
    assert project.symmetries.to_representative("g", 3) is None


def eikonal(name, *propagators):
    return spec("l", "v", {"v^2": 1}, propagators, name=name)


def test_a_linear_denominator_keeps_its_i0():
    original = eikonal("f", "l^2", "2*l.v+w")
    assert Project(original, eikonal("g", "l^2", "-2*l.v-w")).symmetries.to_representative("g", 3) is None
    assert Project(original, eikonal("g", "-l^2", "2*l.v+w")).symmetries.to_representative("g", 3) is None
    for propagators, factors in [(("l^2", "w/2-l.v"), (2, 1)), (("-l^2", "-2*l.v-w"), (-2, -2))]:
        project = Project(original, eikonal("g", *propagators))
        found = project.symmetries.to_representative("g", 3)
        assert [2 * factor for _, factor in found.lines.values()] == [
            project.point.number(x) for x in factors
        ]


def test_cut_lines_go_to_cut_lines():
    sunset = "k l", "p", {"p^2": "s"}, ["k^2-m", "l^2-m", "(p-k-l)^2-m"]
    assert len(Project(spec(*sunset, cut=[1, 2, 3])).group(7)) == 6
    assert Project(spec(*sunset, cut=[1, 2])).group(7) == {(0, 1, 2), (1, 0, 2)}
    project = Project(spec(*sunset), spec(*sunset, cut=[1, 2, 3], name="g"))
    assert project.symmetries.to_representative("g", 7) is None


def test_energy_keeps_its_direction_through_a_cut():
    def bubbles(**keys):
        families = (
            spec("l", "p", {"p^2": "s"}, ["l^2-m", f"(l{sign}p)^2"], name=name, **keys)
            for name, sign in ("f+", "g-")
        )
        return Project(*families).symmetries

    assert bubbles().to_representative("g", 3).family == "f"
    assert bubbles(cut=[1]).to_representative("g", 3) is None
    assert bubbles(cut=[1]).to_representative("g", 1).family == "f"


@pytest.mark.parametrize("count", [1, 2, 3])
def test_partial_isometries_extend_to_the_whole_space(count):
    """In signature (2, 2) many small vectors are light-like, and some planes are so throughout."""
    kinematics = {f"{a}.{b}": int(a + b in ("ab", "ce")) for a in "abce" for b in "abce" if a <= b}
    frame = FamilyAtPoint(from_yaml(spec("l", "a b c e", kinematics, ["l^2"])), GenericPoint())
    space, rng = ExternalSpace(frame), Random(count)

    def gram(rows):
        return tuple(tuple(space.product(a, b) for b in rows) for a in rows)

    latest, previous, extended = {}, None, 0
    while extended < 200:
        sources = [
            [frame.tape.integer(rng.choice([0, 0, 0, 1, -1, 2])) for _ in range(4)] for _ in range(count)
        ]
        if len(row_reduce(sources)[1]) < count:
            continue
        if targets := latest.get(gram(sources)):
            matrix = space.extension(list(zip(sources, targets, strict=True)))
            assert list(map(list, gram(matrix))) == frame.gram
            assert [space.image(source, matrix) for source in sources] == targets
            extended += 1
        elif previous:
            assert space.extension(list(zip(sources, previous, strict=True))) is None
        latest[gram(sources)] = previous = sources
