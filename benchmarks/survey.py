"""Time random families, and name those that take far longer than their like.

  python benchmarks/survey.py 2:0-104 3:0-89 4:0-39     loops, and a range of seeds
  python benchmarks/survey.py 3:17 --spec               print a family

A family is a random graph, planar or not, with masses, off-shell legs, and cut or linear lines. Each job is
at one point modulo a prime, finds its masters anew, and is timed in CPU seconds without the imports.
Families whose integrals all vanish are left out. It also compares the integrals that each job reduces with
their projected number. Exits with 1 if a job fails, runs out of time, or takes over ten times the median of
its like.
"""

import argparse
import resource
import sys
import time
import warnings
from collections import Counter
from collections.abc import Iterator
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from itertools import combinations
from math import log2
from random import Random
from statistics import median
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy  # noqa: F401  # large jobs import it, and imports are not timed
import yaml
from large_jobs import PRIME
from timing import apart

import ibpred
from ibpred.reduction import sweep
from ibpred.reduction.one_sector.seeding import SectorTask

JOBS = {"rank 2": {"rank": 2}, "rank 4": {"rank": 4}, "two dots": {"dots": 2}}
LEGS = {2: (2, 3, 4, 4, 5), 3: (2, 3, 3, 4), 4: (2,)}
LINES = {2: (5, 8), 3: (6, 8), 4: (7, 9)}
OUTLIER = 10
FEWEST_LIKE = 3
MISJUDGED, SMALLEST_JUDGED = 5, 100  # a factor, and a number of integrals

Edge = tuple[int, int]
Flow = tuple[int, ...]  # along the loop momenta, and then the independent legs


class Measured(NamedTuple):
    name: str
    job: str
    loops: int
    lines: int
    masters: int
    seconds: float
    projected: int
    reduced: int

    def distance(self, other: "Measured") -> float:
        """At most 1 with as many lines, and as many masters within a factor of two."""
        return abs(log2((self.masters + 1) / (other.masters + 1))) + 1.01 * abs(self.lines - other.lines)

    def slowness(self, results: list["Measured"]) -> float:
        """Over the median of the same job in the other families of its like, or else in the nearest ones."""
        others = [x for x in results if x is not self and (x.job, x.loops) == (self.job, self.loops)]
        others.sort(key=self.distance)
        like = others[: max(FEWEST_LIKE, sum(self.distance(x) <= 1 for x in others))]
        return self.seconds / median(x.seconds for x in like or [self])


def random_graph(rng: Random, loops: int, legs: int) -> tuple[list[Edge], list[int]]:
    """Its edges, and the vertex of each leg. All vertices are cubic."""
    edges = [(0, 1)] * 3

    def new_vertex() -> int:
        vertex = max(map(max, edges)) + 1
        a, b = edges.pop(rng.randrange(len(edges)))
        edges.extend([(a, vertex), (vertex, b)])
        return vertex

    for _ in range(loops - 2):
        edges.append((new_vertex(), new_vertex()))
    return edges, [new_vertex() for _ in range(legs)]


def routed(edges: list[Edge], legs: list[int], loops: int) -> list[Flow]:
    """Each edge's momentum, up to its sign. Those outside a spanning tree are the loop momenta."""
    parents, chords, rest = {legs[-1]: legs[-1]}, [], list(edges)
    while rest:
        a, b = edge = next(each for each in rest if not parents.keys().isdisjoint(each))
        rest.remove(edge)
        if a in parents and b in parents:
            chords.append(edge)
        else:
            parents.update({b: a} if a in parents else {a: b})
    size = loops + len(legs) - 1
    inflows = {vertex: [0] * size for vertex in parents}
    for i, (a, b) in enumerate(chords):
        inflows[a][i] -= 1
        inflows[b][i] += 1
    for i, vertex in enumerate(legs[:-1]):
        inflows[vertex][loops + i] += 1
    flows = [[int(i == j) for j in range(size)] for i in range(loops)]
    for vertex in reversed(list(parents)[1:]):
        flows.append(inflows[vertex])
        inflows[parents[vertex]] = [x + y for x, y in zip(inflows[parents[vertex]], flows[-1], strict=True)]
    positive = (max(tuple(flow), tuple(-x for x in flow)) for flow in flows if any(flow[:loops]))
    return list(dict.fromkeys(positive))


def random_spec(loops: int, seed: int) -> dict[str, Any]:
    rng = Random(f"{loops} {seed}")
    legs, kind = rng.choice(LEGS[loops]), rng.choice(["plain", "plain", "cut", "linear"])
    flows = routed(*random_graph(rng, loops, legs), loops)
    lines = rng.randint(*LINES[loops])
    while len(flows) > lines:  # contracts a line
        flows.pop(rng.randrange(loops, len(flows)))
    inner, outer = [f"k{i + 1}" for i in range(loops)], [f"p{i + 1}" for i in range(legs - 1)]
    kinematics: dict[str, object] = {f"{p}^2": rng.choice([0, 0, "m", f"m{p}"]) for p in outer}
    if legs == 2 or kind != "plain":
        kinematics["p1^2"] = "s"
    kinematics |= {f"{p}.{q}": f"s{p}{q}" for p, q in combinations(outer, 2)}
    massive = rng.choice([0, 0.2, 0.5])

    def text(flow: Flow) -> str:
        linear = kind == "linear" and flow[loops]
        terms = zip(flow, inner + ([] if linear else outer), strict=False)
        momentum = "".join(f"{x:+}*{name}" for x, name in terms if x).replace("1*", "").lstrip("+")
        if linear:
            return f"{2 * flow[loops]}*({momentum}).p1-w"
        return f"({momentum})^2-m" if rng.random() < massive else f"({momentum})^2"

    spec = {
        "name": "f",
        "loop_momenta": inner,
        "external_momenta": outer,
        "kinematics": kinematics,
        "propagators": list(dict.fromkeys(map(text, flows))),
    }
    return spec | {"cut": [rng.randint(1, loops)]} if kind == "cut" else spec


def timed_job(spec: dict[str, Any], job: str, seconds: int) -> tuple[int, float, int, int]:
    """The masters in the table, the CPU time, and the integrals that were projected and were reduced.

    The system ends the process after `seconds`.
    """
    resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds))
    warnings.simplefilter("ignore")
    names = {x for x in spec["kinematics"].values() if x} | {"d"}
    names |= {line[-1] for line in spec["propagators"] if line.endswith(("-m", "-w"))}
    rng, start = Random(0), time.process_time()
    point = {name: rng.randrange(PRIME) for name in sorted(names)}
    with counted_integrals() as counts:
        table = ibpred.reduce(spec, **JOBS[job], at=point, prime=PRIME, jobs=1)
    return len(table.masters), time.process_time() - start, counts["projected"], counts["reduced"]


@contextmanager
def counted_integrals() -> Iterator[Counter[str]]:
    """Of the sweeps that announce their size."""
    counts, solve = Counter[str](), sweep.reduce_sector

    def counted(task: SectorTask) -> Any:
        counts["reduced"] += len(task.pending)
        return solve(task)

    def watched(self: sweep.Sweep, title: str) -> Any:
        counts["projected"] += sum(self.expected_integrals().values())
        with patch.object(sweep, "reduce_sector", counted):
            return self.run()

    with patch.object(sweep.Sweep, "run_with_progress", watched):
        yield counts


def measure(loops: int, seed: int, seconds: int) -> list[Measured] | None:
    """None if a job fails. A family that vanishes, or is refused as for a pinch, has no jobs."""
    spec, name, results = random_spec(loops, seed), f"{loops}:{seed}", []
    lines = len(spec["propagators"])
    for job in JOBS:
        try:
            results.append(Measured(name, job, loops, lines, *apart(timed_job, spec, job, seconds)))
        except ibpred.InputError as error:
            print(f"{name:<7}refused: {error}", flush=True)
            return []
        except (BrokenProcessPool, ibpred.ComputationError) as error:
            cause = f"over {seconds} s" if isinstance(error, BrokenProcessPool) else error
            print(f"{name:<7}FAILED at {job}: {cause}", flush=True)
            return None
    if not any(each.masters for each in results):
        print(f"{name:<7}vanishes", flush=True)
        return []
    times = "".join(f"{each.seconds:8.2f}" for each in results)
    print(f"{name:<7}{lines:3} lines{results[0].masters:5} masters{times}", flush=True)
    return results


def families(text: str) -> list[tuple[int, int]]:
    loops, _, seeds = text.partition(":")
    first, _, last = seeds.partition("-")
    if int(loops) not in LEGS:
        raise ValueError(text)
    return [(int(loops), seed) for seed in range(int(first), int(last or first) + 1)]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("families", nargs="+", type=families, metavar="LOOPS:SEEDS")
    parser.add_argument("--timeout", type=int, default=60, metavar="SECONDS", help="of CPU a job; default 60")
    parser.add_argument("--spec", action="store_true", help="print the specs, and time nothing")
    options = parser.parse_args()
    chosen = [family for each in options.families for family in each]
    if options.spec:
        print(yaml.safe_dump_all([random_spec(*each) for each in chosen], sort_keys=False), end="")
        return 0
    ibpred.reduce("box0m", rank=1, at="s=3,t=5,d=7", prime=PRIME, jobs=1)  # imports all that the jobs need
    print(f"{'':29}{', '.join(JOBS)}")
    outcomes = [measure(*each, options.timeout) for each in chosen]
    results = [result for each in outcomes for result in each or ()]
    ratios = {x: x.slowness(results) for x in results}
    print(f"{sum(map(bool, outcomes))} families were timed, and {outcomes.count(None)} failed. The worst:")
    for each in sorted(ratios, key=ratios.__getitem__, reverse=True)[:5]:
        print(
            f"{each.name:<7}{each.job}: {each.seconds:.2f} s, {ratios[each]:.1f} times the median of its like"
        )
    judged = [x for x in results if x.reduced >= SMALLEST_JUDGED and x.projected]  # tubes project nothing
    wrong = [x for x in judged if not 1 / MISJUDGED < x.projected / x.reduced < MISJUDGED]
    print(f"The projected size is off by a factor of {MISJUDGED} in {len(wrong)} of {len(judged)} jobs.")
    for each in wrong:
        print(f"{each.name:<7}{each.job}: {each.projected} integrals for {each.reduced}")
    return int(None in outcomes or max(ratios.values(), default=0) > OUTLIER)


if __name__ == "__main__":
    sys.exit(main())
