"""Seeded random families with linear, cut, on-shell and dependent lines, and other ways to write each.

`python tests/random_families.py LOOPS FIRST LAST` runs a campaign over the seeds from FIRST to LAST, and
prints the specs of each family that fails or whose number of masters changes. A fourth argument,
`singular`, `i0` or `worldlines`, picks another kind of family, which must also pass `verify`.
"""

import sys
import warnings
from random import Random
from typing import NamedTuple

import yaml
from endtoend import spec
from families import from_yaml

import ibpred
from ibpred.algebra.generic import GenericPoint
from ibpred.errors import ComputationError
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.pinches import is_pinched
from ibpred.family.ranges import Range, integrals_in
from ibpred.family.sectors import nonzero_sectors
from ibpred.reduction.reducer import Reducer

# The leg p flows through the complete cuts. Any leg may serve as a velocity.
KINEMATICS = [
    {"p^2": "s"},
    {"p^2": "m"},
    {"p^2": "m", "q^2": "t", "p.q": 0},
    {"p^2": "m", "q^2": "m", "p.q": "s"},
    {"p^2": "m", "q^2": 0, "p.q": "s"},
]
SINGULAR_KINEMATICS = [{"p^2": 0}, {"p^2": "m", "q^2": 0, "p.q": 0}, {"p^2": 0, "q^2": 0, "p.q": 0}]
WORLDLINES = {"p^2": 1, "u^2": 1, "p.u": "y", "q^2": -1, "p.q": 0, "u.q": 0}
PALETTES = [
    ["", "conjugate"],
    ["retarded", "advanced"],
    ["", "retarded"],
    ["", "none"],
    ["", "conjugate", "retarded", "advanced", "none"],
]


class Line(NamedTuple):
    momentum: tuple  # along the loop momenta, then the legs
    mass: str = ""  # what is subtracted
    along: str = ""  # the leg v of a linear line 2 momentum.v
    cut: bool = False
    i0: str = ""


class RandomFamily:
    def __init__(self, loops, seed, kinematics=KINEMATICS):
        self.rng = rng = Random(f"{loops} {seed}")
        self.kinematics = rng.choice([each for each in kinematics if loops < 3 or len(each) == 1])
        self.loops, self.legs = ["k", "l", "n", "r"][:loops], ["p", "q"][: 1 + (len(self.kinematics) > 1)]
        self.lines = [Line(self._flow({i: 1}), self._mass()) for i in range(loops)]
        cut = rng.choice(["", "", "complete", "linear"])
        if cut == "complete" and not self.kinematics["p^2"]:  # no energy would flow to direct the cut lines
            cut = ""
        if cut == "complete" or loops > 2:
            flow = self._flow({**dict.fromkeys(range(loops), 1), loops: 1})
            self.lines = [x._replace(cut=cut == "complete") for x in [*self.lines, Line(flow, self._mass())]]
        if not cut and seed % 3 == 2:  # of two such lines, the routing would fix the relative flow of energy
            self.lines[0] = self.lines[0]._replace(cut=True)
        if cut == "linear":
            chosen = rng.sample(range(loops), rng.randint(1, min(loops, 2)))
            self.lines += [Line(self._flow({i: 1}), "", rng.choice(self.legs), True) for i in chosen]
        size = max(len(self.lines) + 1, rng.randint(*{1: (3, 5), 2: (4, 6), 3: (5, 7), 4: (6, 7)}[loops]))
        while len(self.lines) < size + seed // 1000:  # each thousand of the seed adds a line
            kind = rng.choice([self._ordinary, self._ordinary, self._linear, self._twin, self._related])
            self.lines += [x for x in kind() if not any(x == each._replace(cut=False) for each in self.lines)]

    def _flow(self, components):
        return tuple(components.get(i, 0) for i in range(len(self.loops) + len(self.legs)))

    def _mass(self):
        return self.rng.choice(["", "m"])

    def _inner(self):
        chosen = self.rng.sample(range(len(self.loops)), self.rng.randint(1, min(len(self.loops), 2)))
        return dict.fromkeys(chosen, 1)

    def _ordinary(self):
        leg = len(self.loops) + self.rng.randrange(len(self.legs))
        return [Line(self._flow({**self._inner(), leg: self.rng.choice([0, 1, 1, -1])}), self._mass())]

    def _linear(self):
        flow = self._flow(dict.fromkeys(self._inner(), self.rng.choice([1, -1])))
        return [Line(flow, self.rng.choice(["", "", "m"]), self.rng.choice(self.legs))]

    def _twin(self):
        """An earlier line with another mass, or with the opposite i0."""
        flow, mass, along, *_ = self.rng.choice(self.lines)
        return [Line(tuple(-x for x in flow), mass, along) if along else Line(flow, "" if mass else "m")]

    def _related(self):
        """Two lines that have a relation without a constant with an earlier one."""
        flow, mass, along, *_ = self.rng.choice(self.lines)
        if along:
            other = self._flow(self._inner())
            sign = self.rng.choice([1, -1])
            total = tuple(sign * (a + b) for a, b in zip(flow, other, strict=True))
            return [Line(other, "", along), Line(total, "", along)] if any(total[: len(self.loops)]) else []
        leg = self.rng.choice(self.legs)
        step, square = self._flow({len(self.loops) + self.legs.index(leg): 1}), self.kinematics[f"{leg}^2"]
        on_shell = "+".join(filter(None, [mass, square]))
        lines = [
            Line(tuple(a + sign * b for a, b in zip(flow, step, strict=True)), on_shell) for sign in (1, -1)
        ]
        return self.rng.sample([*lines, Line(flow, "", leg)], 2)

    def spec(self, lines=None, name="f"):
        lines = lines or self.lines
        cut = [j + 1 for j, line in enumerate(lines) if line.cut]
        i0 = {j + 1: line.i0 for j, line in enumerate(lines) if line.i0}
        legs, texts = " ".join(self.legs), map(self._text, lines)
        return spec(" ".join(self.loops), legs, self.kinematics, texts, name=name, cut=cut, i0=i0)

    def _text(self, line):
        terms = zip(line.momentum, self.loops + self.legs, strict=True)
        flow = "".join(f"{x:+}*{name}" for x, name in terms if x).replace("1*", "").lstrip("+")
        return (f"2*({flow}).{line.along}" if line.along else f"({flow})^2") + f"-({line.mass})" * bool(
            line.mass
        )

    def reordered(self):
        return self.spec(self.rng.sample(self.lines, len(self.lines)))

    def rerouted(self):
        """In another order too, and with cut linear lines of either sign."""
        rng, loops = self.rng, len(self.loops)
        flows = [list(line.momentum) for line in self.lines]
        for _ in range(loops + 1):  # l_i -> +-l_i + another momentum
            i = rng.randrange(loops)
            j, sign = rng.choice([j for j in range(len(flows[0])) if j != i]), rng.choice([1, -1])
            for flow in flows:
                flow[i], flow[j] = sign * flow[i], flow[j] + flow[i]
        lines = []
        for line, flow in zip(self.lines, flows, strict=True):
            sign = rng.choice([1, -1]) if line.cut and line.along else 1
            lines.append(line._replace(momentum=tuple(sign * x for x in flow)))
        return self.spec(rng.sample(lines, len(lines)))

    def spellings(self):
        return [self.spec(), self.reordered(), self.rerouted()]


class Singular(RandomFamily):
    """The Gram determinant of its legs vanishes."""

    def __init__(self, loops, seed):
        super().__init__(loops, seed, SINGULAR_KINEMATICS)


class AnyI0(RandomFamily):
    def __init__(self, loops, seed):
        super().__init__(loops, seed, [*KINEMATICS, {"p^2": "1"}, {"p^2": "1", "q^2": "t", "p.q": 0}])
        if self.rng.random() < 0.3:  # one line twice
            self.lines[-1] = self.rng.choice(self.lines[:-1])._replace(cut=False)
        palette = self.rng.choice(PALETTES)
        self.lines = [x if x.cut else x._replace(i0=self.rng.choice(palette)) for x in self.lines]


class Worldlines(RandomFamily):
    """Gravitons between two heavy bodies, with cut and uncut propagators."""

    def __init__(self, loops, seed):
        self.rng = rng = Random(f"worldlines {loops} {seed}")
        self.kinematics, self.loops, self.legs = WORLDLINES, ["k", "l", "n"][:loops], ["p", "u", "q"]
        bare = [self._flow({i: 1}) for i in range(loops)]
        total = self._flow({**dict.fromkeys(range(loops), 1), loops + 2: -1})
        pair = self._flow({0: 1, 1: 1})
        palette = rng.choice([[""], [""], ["none"], ["retarded", "advanced"]])
        gravitons = [*bare, total, *rng.sample([pair, self._flow({0: 1, loops + 2: -1})], rng.randint(0, 1))]
        self.lines = [Line(flow, "", "p", True) for flow in bare]
        if seed % 2:  # one loop is on the other worldline, so gravitons can be radiated
            self.lines[-1] = self.lines[-1]._replace(along="u")
        self.lines += [Line(flow, i0=rng.choice(palette)) for flow in gravitons]
        flows = [tuple(sign * x for x in flow) for flow in (*bare, pair) for sign in (1, -1)]
        self.lines += [Line(flow, "", "u") for flow in rng.sample(flows, rng.randint(2, 4))]


def verify(text):
    """Proves the rules for every sector's simplest integral, and for a dot and a numerator in the largest."""
    family = from_yaml(text)
    frame = FamilyAtPoint(family, GenericPoint())
    sectors = [x for x in range(family.propagators + 1) if not is_pinched(frame, x)]
    targets = [family.corner(sector).indices for sector in sectors if not family.cut & ~sector]
    for sector in [x for x in nonzero_sectors(frame) if x in sectors][-1:]:
        indices = list(family.corner(sector).indices)
        indices[indices.index(1)] = 2
        targets.append((*indices[:-1], indices[-1] or -1))
    symbols = [*family.kinematics.symbols, "d"]
    at = {name: 1000 + 37 * n * n for n, name in enumerate(symbols)}
    with warnings.catch_warnings(action="ignore"):
        if targets:
            ibpred.reduce(yaml.safe_load(text), targets, at=at, prime=2**61 - 1, verify=True, jobs=1)


def count_masters(text):
    """Also reduces a dot and a numerator in the largest sector that exists, which must not fail."""
    family, point = from_yaml(text), GenericPoint()
    reducer, frame = Reducer([family], point), FamilyAtPoint(family, point)
    sectors = [sector for sector in nonzero_sectors(frame) if not is_pinched(frame, sector)]
    targets = integrals_in([Range(family, sector, rank=1, dots=1) for sector in sectors[-1:]])
    reducer.reduce([{target: point.one} for target in targets[-2:]])
    return len(reducer.masters)


def campaign(loops, seeds, kind=RandomFamily):
    """Yields a report on each family that fails."""
    for seed in seeds:
        texts = kind(loops, seed).spellings()
        try:
            outcome = list(map(count_masters, texts))
            if kind is not RandomFamily:
                verify(texts[-1])
        except ComputationError as error:
            outcome = error
        if isinstance(outcome, ComputationError) or len(set(outcome)) > 1:
            yield "\n".join([f"# {loops} loops, seed {seed}: {outcome}", *texts])


if __name__ == "__main__":
    loops, first, last = map(int, sys.argv[1:4])
    kinds = {"singular": Singular, "i0": AnyI0, "worldlines": Worldlines}
    for report in campaign(
        loops, range(first, last + 1), kinds[sys.argv[4]] if sys.argv[4:] else RandomFamily
    ):
        print(report, flush=True)
