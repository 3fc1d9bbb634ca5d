"""Time Algorithms I and III beside Singular's `syz`, on the same matrix E at one point modulo 2^31 - 1.

  python benchmarks/singular.py                  the massless and four-mass double boxes, and the pentabox
  python benchmarks/singular.py box2m my.yaml    other specs

Singular is optional. It gets E in our variables, which suit it better than scalar products do. The order of
the rows matters too, so it runs twice: with the paper's order, and with the rows of the u_j first, as we do.
It is timed by its own clock for `syz` alone. Our times include building E and choosing a minimal set.
The last line of each spec is the whole process of `ibpred vectors SPEC`, analytic in the kinematics.
Needs Linux. Exits with 1 if a job fails, runs out of time or disagrees.
"""

import argparse
import resource
import shutil
import sys
import tempfile
import time
from pathlib import Path

from timing import Failed, Timing, apart, timed

PRIME = 2**31 - 1  # the largest that Singular takes

# The irreducible parts of the c in Singular's syzygies, and ours, must each reduce to zero by the other.
SCRIPT = """
ring R = {prime}, ({variables}), dp;
module E = {rows};
system("--ticks-per-sec", 1000);
int cpu = timer; int wall = rtimer;
module S = syz(E);
cpu = timer - cpu; wall = rtimer - wall;
matrix all = subst(S, {cut});
matrix part[{count}][ncols(all)] = all[{first}..{last}, 1..ncols(all)];
module theirs = part;
module ours = {ours};
print(string(cpu) + " " + string(wall) + " " + string(size(S)) + " "
    + string(size(reduce(theirs, std(ours))) + size(reduce(ours, std(theirs)))));
quit;
"""


def run_algorithm(spec: str, algorithm: str) -> tuple[Timing, list[int], dict[str, str]]:
    """The time, the dimensions, and the scripts with which Singular does the same job and checks ours."""
    from ibpred.algebra.generic import GenericPoint
    from ibpred.algebra.modules.free import Element, FreeModule
    from ibpred.family.at_point import FamilyAtPoint
    from ibpred.formats.spec.project import load_project
    from ibpred.vectors.solutions import solve
    from ibpred.vectors.system import SyzygySystem

    family = load_project(spec).family()
    cpu, wall = time.process_time(), time.perf_counter()
    system = SyzygySystem(FamilyAtPoint(family, GenericPoint(prime=PRIME)), family.top_sectors[0])
    solutions = solve(algorithm, system)
    cpu, wall = time.process_time() - cpu, time.perf_counter() - wall
    timing = Timing(cpu, wall, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)

    def module(free: FreeModule, elements: list[Element]) -> str:
        return ",\n".join(f"[{', '.join(map(str, free.components(each)))}]" for each in elements) or "0"

    def script(rows: list[Element], first: int) -> str:
        return SCRIPT.format(
            prime=PRIME,
            variables=", ".join(map(str, system.ring.generators)),
            rows=module(system.columns, rows),
            cut=", ".join(f"{system.ring.generators[z]}, 0" for z in system.propagators),
            count=system.unknowns.rank,
            first=first + 1,
            last=first + system.unknowns.rank,
            ours=module(system.unknowns, [system.irred(each) for each in solutions]),
        )

    rows, lines = list(system.matrix().rows), len(system.lines)
    scripts = {"paper's E": script(rows[lines:] + rows[:lines], 0), "u_j first": script(rows, lines)}
    return timing, [2 * system.unknowns.degree(each) for each in solutions], scripts


def run_singular(program: str, script: str, folder: Path, timeout: float) -> tuple[Timing, int]:
    """The time of `syz`, and the number of syzygies."""
    (folder / "job.sing").write_text(script)
    process = timed([program, "-q", "job.sing"], folder, 1, timeout)
    words = (folder / "log").read_text().split()
    if len(words) != 4 or not all(map(str.isdigit, words)):
        raise Failed(f"Singular said: {' '.join(words)[:200]}")
    cpu, wall, syzygies, differences = map(int, words)
    if differences:
        raise Failed("Singular's syzygies and our vectors generate different modules")
    return Timing(cpu / 1000, wall / 1000, process.megabytes), syzygies


def compare(spec: str, singular: str | None, folder: Path, timeout: float) -> None:
    ours = {algorithm: apart(run_algorithm, spec, algorithm) for algorithm in ("I", "III")}
    for algorithm, (timing, dimensions, _) in ours.items():
        print(f"  {f'Algorithm {algorithm}':20}{timing}   dimensions {dimensions}", flush=True)
    if ours["I"][1] != ours["III"][1]:
        raise Failed("the two algorithms disagree")
    for layout, script in ours["III"][2].items() if singular else ():
        theirs, syzygies = run_singular(str(singular), script, folder, timeout)
        ratios = ", ".join(f"{theirs.cpu / own.cpu:.3g} x {name}" for name, (own, _, _) in ours.items())
        print(
            f"  {f'Singular, {layout}':20}{theirs}   {syzygies} syzygies, same module; {ratios}", flush=True
        )
    command = [sys.executable, "-m", "ibpred", "vectors", spec, "--jobs", "1", "-o", "vectors.json"]
    print(f"  {'ibpred vectors':20}{timed(command, folder, 1, timeout)}", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("specs", nargs="*", default=["box0m", "box4m", "pentabox"], metavar="SPEC")
    parser.add_argument("--singular", default="Singular", metavar="PROGRAM", help="default: Singular")
    parser.add_argument("--timeout", type=float, default=900, metavar="SECONDS", help="for each process")
    options = parser.parse_args()
    singular = shutil.which(options.singular)
    if not singular:
        print(f"{options.singular} is not installed (Debian: apt install singular); timing ibpred alone")
    status = 0
    for spec in options.specs:
        print(spec, flush=True)
        with tempfile.TemporaryDirectory() as folder:
            try:
                path = str(Path(spec).resolve()) if Path(spec).exists() else spec
                compare(path, singular and str(Path(singular).absolute()), Path(folder), options.timeout)
            except Failed as failure:
                print(f"  FAILED: {failure}")
                status = 1
    return status


if __name__ == "__main__":
    sys.exit(main())
