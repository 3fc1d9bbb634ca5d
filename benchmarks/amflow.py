"""AMFlow's kind of job: its two calls of Kira, for a planar double box of top-pair production.

  python benchmarks/amflow.py [--line N] [--repeat N]

One line gets the auxiliary mass eta, and all invariants and d are numbers. The first call lists the masters.
The second reduces each master with a dot on each of its lines in turn, which covers the derivative by eta.
Each runs ibpred-kira as a whole process on one core. Needs Linux. Exits with 1 if a call fails, if the second
call has masters that the first had not, or if `ibpred verify` does not confirm its table.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from timing import Failed, exiting_on_failure, timed

MOMENTA = ["l1", "l1+p1", "l1+p1+p2", "l2", "l2+p3", "l2-p1-p2", "l1+l2", "l1-p3", "l2+p1"]
TOP_QUARK = 5  # the line with the mass msq
KINEMATICS = """\
kinematics:
  incoming_momenta: [p1, p2, p3, p4]
  momentum_conservation: [p4, -p1-p2-p3]
  kinematic_invariants: [[s, 2], [t, 2], [msq, 2], [eta, 2]]
  scalarproduct_rules:
    - [[p1, p1], 0]
    - [[p2, p2], 0]
    - [[p3, p3], msq]
    - [[p4, p4], msq]
    - [[p1+p2, p1+p2], s]
    - [[p1+p3, p1+p3], t]
"""
VALUES = {"s": "30", "t": "-10/3", "msq": "1", "d": "4-2*101/464159"}
REDUCE = """\
jobs:
  - reduce_sectors:
      reduce: [{topologies: [tt], sectors: [127], r: 8, s: 3}]
      preferred_masters: preferred
      integral_ordering: 5
"""
FIRST = """\
      select_integrals:
        select_mandatory_recursively: [{topologies: [tt], sectors: [127], r: 7, s: 3, d: 0}]
      run_initiate: masters
"""
SECOND = """\
      select_integrals: {select_mandatory_list: [[tt, target]]}
  - kira2math: {target: [[tt, target]]}
"""


def write_project(folder: Path, line: int) -> None:
    lines = "".join(
        f"      - [({momentum})^2{'-msq' * (n == TOP_QUARK)}{'-eta' * (n == line)}, 0]\n"
        for n, momentum in enumerate(MOMENTA, 1)
    )
    head = "integralfamilies:\n  - name: tt\n    loop_momenta: [l1, l2]\n    top_level_sectors: [127]\n"
    (folder / "config").mkdir()
    (folder / "config/integralfamilies.yaml").write_text(f"{head}    propagators:\n{lines}")
    (folder / "config/kinematics.yaml").write_text(KINEMATICS)
    (folder / "preferred").write_text("")


def call(folder: Path, label: str, job: str, repeat: int) -> list[str]:
    """Returns the masters that it lists."""
    (folder / "jobs.yaml").write_text(REDUCE + job)
    command = [sys.executable, "-c", "from ibpred.cli.kira import main; main()", "-p1", "jobs.yaml"]
    command += [f"-s{name}={value}" for name, value in VALUES.items()]
    best = min(timed(command, folder, 1, 120) for _ in range(repeat))
    masters = [line.split()[0] for line in (folder / "results/tt/masters").read_text().splitlines()]
    print(f"{label:<14}{best} {len(masters):5} masters")
    return masters


def with_dots(master: str) -> list[str]:
    indices = list(map(int, master.removeprefix("tt[").removesuffix("]").split(",")))
    dotted = ([a + (j == line) for j, a in enumerate(indices)] for line, a in enumerate(indices) if a > 0)
    return [f"tt[{','.join(map(str, each))}]" for each in dotted]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--line", type=int, choices=range(1, 8), default=1, help="the one with eta")
    parser.add_argument("--repeat", type=int, default=3, help="report the fastest of so many runs")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        write_project(folder := Path(name), options.line)
        with exiting_on_failure():
            first = call(folder, "masters", FIRST, options.repeat)
            targets = [each for master in first for each in with_dots(master)]
            (folder / "target").write_text("\n".join(targets))
            if not set(call(folder, f"{len(targets)} targets", SECOND, options.repeat)) <= set(first):
                raise Failed("the second call has masters that the first had not")
            at = ",".join(f"{name}={value}" for name, value in VALUES.items())
            verify = [sys.executable, "-m", "ibpred", "verify", ".", "results/tt/kira_target.m", "--at", at]
            timed(verify, folder, 1, 300)


if __name__ == "__main__":
    main()
