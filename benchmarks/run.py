"""Time ibpred's jobs as whole processes from a cold start, beside the peers that are given.

  python benchmarks/run.py                       the quick jobs
  python benchmarks/run.py --list                the names of all jobs
  python benchmarks/run.py box0m-6 --fire DIR --ratracer FILE
  python benchmarks/run.py no3-8 tad4-3 --forcer DIR --fmft DIR

Each peer's table is compared with ours by value. Writing a peer's input is not timed, and in analytic jobs
it may set one scale to 1. Needs Linux. Exits with 1 if a job fails, runs out of time or disagrees.
"""

import argparse
import filecmp
import importlib
import re
import shutil
import sys
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path
from random import Random
from typing import Any

from form_peers import FORM_FAMILIES, compare, rule_of
from large_jobs import FAMILIES, LARGE_JOBS, Indices, LargeJob, named
from timing import Failed, Timing, apart, compile_as_pip_does, timed

PRIME = 2**63 - 25
POINTS = {
    "box0m": {"s": 1, "t": 1013, "d": 7919},
    "box1m": {"s": 1, "t": 1013, "m2": 3571, "d": 7919},
    "nbox2w": {"m": 1, "u": 1013, "v": 3571, "w": 2203, "d": 7919},
    "pentabox": {"s12": 1, "s23": 1013, "s34": 3571, "s45": 2203, "s15": 5087, "d": 7919},
}


@dataclass
class Bench:
    """One job's folder, and the options."""

    folder: Path
    options: argparse.Namespace

    def time(self, label: str, command: list[object], cores: int = 1) -> Timing:
        """The fastest of the repeats."""
        best = min(
            timed(command, self.folder, cores, self.options.timeout) for _ in range(self.options.repeat)
        )
        return report(label, best)

    def reduce(self, label: str, *arguments: object, cores: int = 1) -> Timing:
        return self.time(
            label, [sys.executable, "-m", "ibpred", "reduce", *arguments, "--jobs", cores], cores
        )


def report(label: str, timing: Timing) -> Timing:
    print(f"  {label:<24}{timing}", flush=True)
    return timing


def remark(text: str) -> None:
    print(f"  {'':<28}{text}", flush=True)


def inside(function: str, *arguments: object) -> Any:
    return getattr(importlib.import_module("inside"), function)(*arguments)


def spelled(point: Mapping[str, int]) -> str:
    return ",".join(f"{name}={value}" for name, value in point.items())


def help_text(bench: Bench) -> None:
    bench.time("ibpred", [sys.executable, "-m", "ibpred", "--help"])


def beside_peers(name: str, targets: int | list[Indices], modular: bool, bench: Bench) -> None:
    spec, point, options = FAMILIES / f"{name}.yaml", POINTS[name], bench.options
    fixed = ["--at", spelled(point), "--prime", PRIME] if modular else []
    wanted = ["--rank", targets] if isinstance(targets, int) else named(name, targets)
    ours = bench.reduce("ibpred", spec, *wanted, *fixed, "-o", "ours.json")
    fire = options.fire and options.fire / ("P" if modular else "M") / "FIRE"
    at = point if modular else {symbol: 1 for symbol, value in point.items() if value == 1}
    for peer, program in ("FIRE", fire), ("Ratracer", options.ratracer):
        if not program:
            continue
        timings = []
        for arguments in apart(inside, "write_input", peer, spec, targets, at, bench.folder):
            label = (
                f"{peer}, solving alone" if peer == "Ratracer" else peer + " -pos -1" * ("-pos" in arguments)
            )
            timings.append(bench.time(label, [program, *arguments]))
            masters = apart(inside, "compare", peer, spec, bench.folder, point)
        remark(
            f"at best {min(timings).cpu / ours.cpu:.3g} times ibpred's CPU time; "
            f"agrees by value, on {masters} masters"
        )


def beside_form(name: str, target: Indices, bench: Bench) -> None:
    ours = bench.reduce("ibpred", FAMILIES / f"{name}.yaml", *named(name, [target]), "-o", "ours.json")
    family, rule = FORM_FAMILIES[name], rule_of(bench.folder / "ours.json")
    if not (peer := getattr(bench.options, family.peer)):
        return
    (bench.folder / "target.frm").write_text(family.program(peer, [target]))
    theirs = bench.time(family.peer, ["form", "target.frm"])
    result = (bench.folder / "0.out").read_text()
    (bench.folder / "masters.frm").write_text(family.program(peer, list(rule)))
    timed(["form", "masters.frm"], bench.folder, 1, bench.options.timeout)
    masters = [(bench.folder / f"{number}.out").read_text() for number in range(len(rule))]
    apart(compare, result, masters, list(rule.values()))
    remark(f"{theirs.cpu / ours.cpu:.3g} times ibpred's CPU time; agrees by value, on {len(rule)} masters")


def large(job: LargeJob, bench: Bench) -> None:
    command, *arguments = job.arguments()
    ibpred = [sys.executable, "-m", "ibpred"]
    ours = bench.time(command, [*ibpred, command, *arguments, "--jobs", 1, "-o", "1.json"])
    if bench.options.verify and command == "reduce":
        checked = bench.time("verify", [*ibpred, "verify", job.spec, "1.json", "--jobs", 1])
        remark(f"all rules hold; {checked.cpu / ours.cpu:.3g} times the CPU time of reduce")
    if bench.options.two_cores:
        two = bench.time("--jobs 2", [*ibpred, command, *arguments, "--jobs", 2, "-o", "2.json"], 2)
        compare_cores(bench, ours, two)


def compare_cores(bench: Bench, one: Timing, two: Timing) -> None:
    if not filecmp.cmp(bench.folder / "1.json", bench.folder / "2.json", shallow=False):
        raise Failed("the two outputs differ")
    remark(f"two cores take {two.wall / one.wall:.3g} of the wall time of one; the same output")


def further_points(bench: Bench) -> None:
    spec = FAMILIES / "pentabox.yaml"
    ours = report("ibpred", apart(inside, "further_point", spec, 5))
    if program := bench.options.ratracer:
        (arguments,) = apart(inside, "write_input", "Ratracer", spec, 5, POINTS["pentabox"], bench.folder)
        timed([program, *arguments, "measure"], bench.folder, 1, bench.options.timeout)
        seconds = float(re.findall(r"Average time: (\S+)s", (bench.folder / "log").read_text())[-1])
        print(f"  {'Ratracer':<24}{seconds:27.4g} s wall")
        remark(f"{seconds / ours.wall:.3g} times ibpred's wall time")


def on_two_cores(arguments: list[object], bench: Bench) -> None:
    bench.reduce("ibpred", *arguments, "-v", "-o", "ours.json", cores=2)
    probes = re.findall(r"terms took ([\d,]+) probes", (bench.folder / "log").read_text())
    size = (bench.folder / "ours.json").stat().st_size
    remark(f"{size / 1e6:.3g} MB of output" + "".join(f", from {each} probes" for each in probes))
    if bench.options.verify:
        bench.time("verify", [sys.executable, "-m", "ibpred", "verify", arguments[0], "ours.json"], 2)
        remark("all rules hold")


def cores(bench: Bench) -> None:
    job = FAMILIES / "pentabox.yaml", "--rank", 4
    one, two = (bench.reduce(f"--jobs {n}", *job, "-o", f"{n}.json", cores=n) for n in (1, 2))
    compare_cores(bench, one, two)


def tenfold(bench: Bench, option: str, lines: list[str], *arguments: object) -> None:
    timings = []
    for chosen in lines[::10], lines:
        (bench.folder / "list").write_text("\n".join(chosen))
        label = f"{len(chosen)} {option}"
        timings.append(bench.reduce(label, *arguments, f"--{option}", "list", "-o", "ours.json"))
    few, many = timings
    remark(
        f"{many.cpu / few.cpu:.3g} times the CPU time, {many.megabytes / few.megabytes:.3g} times the memory"
    )


def more_targets(bench: Bench) -> None:
    indices = [
        each
        for each in product(*[range(-2, 3)] * 7, *[range(-2, 1)] * 2)
        if each.count(2) <= 1 and sum(min(a, 0) for a in each) >= -2 and sum(a > 0 for a in each) >= 4
    ]
    lines = [f"box1m[{','.join(map(str, each))}]" for each in Random(0).sample(indices, 4000)]
    tenfold(bench, "targets", lines, FAMILIES / "box1m.yaml")


def more_points(bench: Bench) -> None:
    rng = Random(0)
    lines = [spelled({name: rng.randrange(PRIME) for name in POINTS["pentabox"]}) for _ in range(1000)]
    tenfold(bench, "points", lines, FAMILIES / "pentabox.yaml", "--rank", 5, "--prime", PRIME)


def kira_project(project: Path, bench: Bench) -> None:
    """A copy is reduced, since exports are written beside the job file."""
    shutil.copytree(project, bench.folder, dirs_exist_ok=True, copy_function=shutil.copyfile)
    for folder in bench.folder, bench.folder / "config":
        folder.chmod(0o700)
    bench.reduce("ibpred", "jobs.yaml", cores=2)


Job = tuple[str, Callable[[Bench], None]]
QUICK: dict[str, Job] = {
    "help": ("ibpred --help", help_text),
    "box0m-4": ("massless double box, rank 4, analytic", partial(beside_peers, "box0m", 4, False)),
    "box0m-6": ("massless double box, rank 6, analytic", partial(beside_peers, "box0m", 6, False)),
    "box1m-4": ("one-mass double box, rank 4, analytic", partial(beside_peers, "box1m", 4, False)),
    "first-point": ("pentabox, rank 5, one point modulo a prime", partial(beside_peers, "pentabox", 5, True)),
    "nbox2w": (
        "non-planar box with four off-shell legs, four integrals, one point modulo a prime",
        partial(beside_peers, "nbox2w", [(1,) * 7 + each for each in product((0, -1), repeat=2)], True),
    ),
    "further-point": ("pentabox, rank 5, each point of a reconstruction batch", further_points),
}
LONG: dict[str, Job] = {
    **{
        job: (f"{named(name, [target])[0]}, analytic", partial(beside_form, name, target))
        for job, name, target in (
            ("no3-8", "no3", (1,) * 8 + (-8,)),
            ("prop4-4", "prop4", (1,) * 11 + (-2, -2, 0)),
            ("prop4-dots", "prop4", (2, 1, 2, 1, 1, 2, 1, 1, 1, 2, 1, -2, -2, 0)),
            ("tad4-3", "tad4", (1,) * 9 + (-3,)),
        )
    },
    "pentabox-cut": (
        "the pentabox's 76 gauge-theory integrals on the maximal cut, analytic, two cores",
        partial(on_two_cores, ["pentabox", "--maximal-cut"]),
    ),
    **{
        f"pentabox-{rank}": (
            f"pentabox, rank {rank}, analytic, two cores",
            partial(on_two_cores, [FAMILIES / "pentabox.yaml", "--rank", rank]),
        )
        for rank in range(2, 6)
    },
    **{
        f"{name}-{rank}-apart": (
            f"{title}, rank {rank}, in partial fractions, two cores",
            partial(on_two_cores, [spec, "--rank", rank, "--apart"]),
        )
        for name, title, spec, ranks in (
            ("bundled-pentabox", "the bundled pentabox", "pentabox", [4]),
            ("pentabox", "pentabox", FAMILIES / "pentabox.yaml", [4, 5]),
            ("dpent", "double pentagon", FAMILIES / "dpent.yaml", [3, 4, 5]),
        )
        for rank in ranks
    },
    **{name: (job.title, partial(large, job)) for name, job in LARGE_JOBS.items()},
    "cores": ("pentabox, rank 4, analytic, on one core and on two", cores),
    "targets": ("one-mass double box, analytic, with ten times the targets", more_targets),
    "points": ("pentabox, rank 5, modulo a prime, with ten times the points", more_points),
}


def main() -> int:
    def existing(path: str) -> Path:
        if not Path(path).exists():
            raise argparse.ArgumentTypeError(f"there is no {path}")
        return Path(path).resolve()

    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("jobs", nargs="*", metavar="JOB")
    parser.add_argument("--list", action="store_true", help="name the jobs")
    parser.add_argument(
        "--fire", type=existing, metavar="DIR", help="HepLib/FIRE, with M/FIRE and P/FIRE built"
    )
    parser.add_argument("--ratracer", type=existing, metavar="FILE", help="the ratracer program")
    parser.add_argument("--forcer", type=existing, metavar="DIR", help="benruijl/forcer; needs `form`")
    parser.add_argument("--fmft", type=existing, metavar="DIR", help="apik/fmft; needs `form`")
    parser.add_argument(
        "--kira", type=existing, metavar="DIR", help="each NAME/jobs.yaml in it is a job, NAME"
    )
    parser.add_argument(
        "--timeout", type=float, default=600, metavar="SECONDS", help="a process; default 600"
    )
    parser.add_argument("--repeat", type=int, default=1, metavar="N", help="keep the fastest of N runs")
    parser.add_argument("--verify", action="store_true", help="also verify each large table")
    parser.add_argument("--two-cores", action="store_true", help="also run each large job on two cores")
    options = parser.parse_args()
    projects = sorted(each.parent for each in options.kira.glob("*/jobs.yaml")) if options.kira else []
    jobs = QUICK | LONG
    jobs |= {
        each.name: ("Kira project, analytic, two cores", partial(kira_project, each)) for each in projects
    }
    if unknown := [name for name in options.jobs if name not in jobs]:
        parser.error(f"there is no job {unknown[0]}; --list names them")
    compile_as_pip_does()
    failures = 0
    for name in options.jobs or (jobs if options.list else QUICK):
        title, job = jobs[name]
        print(f"{name}: {title}", flush=True)
        if not options.list:
            failures += not succeeds(job, options)
    return min(failures, 1)


def succeeds(job: Callable[[Bench], None], options: argparse.Namespace) -> bool:
    with tempfile.TemporaryDirectory(prefix="ibpred-benchmark-") as folder:
        try:
            job(Bench(Path(folder), options))
        except (Failed, OSError) as failure:
            print(f"  FAILED: {failure}", flush=True)
            return False
    return True


if __name__ == "__main__":
    sys.exit(main())
