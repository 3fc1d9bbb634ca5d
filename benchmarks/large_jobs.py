"""The field's hard benchmarks: three and four loops, and high ranks at two.

docs/performance.md has the sources.
"""

from collections.abc import Iterable, Sequence
from itertools import product
from pathlib import Path
from random import Random
from typing import NamedTuple

FAMILIES = Path(__file__).resolve().parent / "families"
PRIME = 2**50 - 27

Indices = tuple[int, ...]


class LargeJob(NamedTuple):
    title: str
    family: str
    options: Sequence[object] | None  # of `reduce`; None for `masters`
    symbols: str = ""  # if given, the job is at a random point of these and d, modulo PRIME

    @property
    def spec(self) -> Path:
        return FAMILIES / f"{self.family}.yaml"

    def arguments(self) -> list[object]:
        if self.options is None:
            return ["masters", self.spec]
        rng, names = Random(0), dict.fromkeys([*self.symbols.split(), "d"])
        point = ",".join(f"{name}={rng.randrange(PRIME)}" for name in names)
        return [
            "reduce",
            self.spec,
            *self.options,
            *(["--at", point, "--prime", PRIME] if self.symbols else []),
        ]


def named(family: str, integrals: Iterable[Indices]) -> list[str]:
    return [f"{family}[{','.join(map(str, indices))}]" for indices in integrals]


def of_rank(lines: int, rank: int, unused: int = 0) -> list[Indices]:
    """The top sector's integrals of just this rank in the first three numerators."""
    powers = (each for each in product(range(-rank, 1), repeat=3) if sum(each) == -rank)
    return [(1,) * lines + each + (0,) * unused for each in powers]


_FIVE = "s12 s23 s34 s45"
_PROP4M = [(-1, -1, -1), (-1, -1, 0), (-1, 0, -1), (0, -1, 0), (0, 0, -1), (0, 0, 0)]
_RANK_20 = named("dpent", [(1,) * 8 + each for each in ((0, 0, -20), (-8, -6, -6))])

LARGE_JOBS = {
    "small-target": LargeJob(
        "one low integral of a family with twelve propagators, analytic",
        "phase_space",
        ["PS[2,1,1,1,1,0,0,0,0,0,0,0]"],
    ),
    "pent5m-steps": LargeJob(
        "one-loop pentagon with ten scales and a dot, analytic, in steps",
        "pent5m",
        ["pent5m[2,1,1,1,1]", "--steps"],
    ),
    "softquad": LargeJob(
        "four loops with linear lines", "softquad", named("softquad", [(1,) * 13 + (0,) * 8 + (-2,)]), "y"
    ),
    "tennis0m-4": LargeJob("three-loop tennis court, rank 4, analytic", "tennis0m", ["--rank", 4]),
    **{
        f"tennis1m-{rank}": LargeJob(
            f"tennis court with an off-shell leg, rank {rank}", "tennis1m", ["--rank", rank], "s t m1"
        )
        for rank in (3, 5, 7)
    },
    "tennis1m-5-analytic": LargeJob("the same at rank 5, analytic", "tennis1m", ["--rank", 5]),
    "ladder1m-6": LargeJob("three-loop ladder, rank 6", "ladder1m", ["--rank", 6], "s t mm"),
    **{
        f"np3h-{rank}": LargeJob(
            f"three loops, non-planar, with an off-shell leg, rank {rank}", "np3h", ["--rank", rank], "s t mh"
        )
        for rank in (2, 3, 4)
    },
    **{
        f"ggtop3-{rank}": LargeJob(
            f"three-loop ladder with a massive outer loop, rank {rank}", "ggtop3", ["--rank", rank], "s t mt"
        )
        for rank in (4, 5)
    },
    "prop5-2": LargeJob("five-loop propagator, rank 2", "prop5", ["--rank", 2], "d"),
    "ff4-masters": LargeJob("the masters of a four-loop non-planar form factor", "ff4", None),
    "ff4-4": LargeJob("the same, rank 4", "ff4", ["--rank", 4], "d"),
    "pm5-masters": LargeJob("the masters of a four-loop post-Minkowskian family", "pm5", None),
    "pm5-2": LargeJob("the same, rank 2", "pm5", ["--rank", 2], "y"),
    "kite-60": LargeJob("two-loop propagator with a power of 60, analytic", "kite", ["kite[1,1,1,1,60]"]),
    "tad3-6": LargeJob("three-loop vacuum, all powers 6, analytic", "tad3", named("tad3", [(6,) * 6])),
    "tad4-2": LargeJob("four-loop vacuum, all powers 2, analytic", "tad4", named("tad4", [(2,) * 9 + (0,)])),
    "no3-20": LargeJob("three-loop propagator, rank 20, analytic", "no3", named("no3", [(1,) * 8 + (-20,)])),
    "conf3-2": LargeJob("three loops, twelve lines, two dots", "conf3", ["--dots", 2], "z zb"),
    "conf3-5": LargeJob("the same with five dots", "conf3", ["--dots", 5], "z zb"),
    "conf3-5-analytic": LargeJob("the same, analytic", "conf3", ["--dots", 5]),
    "conf3-one-analytic": LargeJob(
        "one integral of those, analytic", "conf3", named("conf3", [(2, 1, 1, 1, 2, 1, 1, 1, 2, 2, 2, 1)])
    ),
    "pbb-masters": LargeJob("three loops, five legs: pentagon-box-box", "pbb", None),
    "pbb-2": LargeJob("the same, rank 2", "pbb", ["--rank", 2], f"{_FIVE} s15"),
    "pbp-masters": LargeJob("three loops, five legs: pentagon-box-pentagon", "pbp", None),
    "hexpent-5": LargeJob(
        "two loops, six legs, rank 5",
        "hexpent",
        named("hexpent", of_rank(9, 5, 1)),
        "s12 s13 s14 s15 s23 s24 s34 s35",
    ),
    "dpent-5": LargeJob("double pentagon, rank 5", "dpent", ["--rank", 5], f"{_FIVE} s51"),
    "dpent-10": LargeJob("the same, rank 10", "dpent", named("dpent", of_rank(8, 10)), f"{_FIVE} s51"),
    **{
        f"dpent-{rank}-compact": LargeJob(
            f"the same, rank {rank}, analytic, in compact masters and partial fractions",
            "dpent",
            [*targets, "--basis", "compact", "--apart"],
        )
        for rank, targets in ((3, ["--rank", 3]), (4, ["--rank", 4]), (5, named("dpent", of_rank(8, 5))))
    },
    "dpent-20": LargeJob(
        "the same, rank 20, with four lines cut, at the published point",
        "dpent_cut",
        [*_RANK_20, "--no-symmetries", "--at", "s12=1,s23=3,s34=5,s45=17,s51=23,d=23", "--prime", 2**31 - 1],
    ),
    "prop4m": LargeJob(
        "four-loop on-shell propagator, one dot, rank 3",
        "prop4m",
        named("prop4m", [(1,) * 9 + (2, 1) + each for each in _PROP4M]),
        "msq msw",
    ),
}
