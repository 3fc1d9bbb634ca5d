"""Times `ibpred.evaluate` on published values, and counts the digits that agree.

Each case is a folder with `spec.yaml` and `values.json`. The latter has the point under `at`, the `digits` to
trust, and `values` as `ibpred evaluate --format json` writes them.
"""

import argparse
import json
import subprocess
import sys
from fractions import Fraction
from math import log10
from pathlib import Path
from resource import RUSAGE_CHILDREN, getrusage
from tempfile import NamedTemporaryFile

from flint import acb, ctx


def agreeing_digits(found: dict, published: dict, digits: int) -> float:
    """Of the worst coefficient. A published zero is held against the largest."""
    worst = 10.0**-digits
    with ctx.workdps(digits + 30):
        for key, series in published.items():
            largest = max(abs(acb(*x)).mid() for x in series.values())
            for power in series.keys() | {
                k for k in found[key] if k != "value" and int(k) < min(map(int, series))
            }:
                ours, theirs = (acb(*each.get(power, "00")) for each in (found[key], series))
                worst = max(worst, float(abs(ours - theirs) / (largest if theirs == 0 else abs(theirs))))
    return -log10(worst)


def timed(command: list[str]) -> tuple[subprocess.CompletedProcess, float]:
    before = sum(getrusage(RUSAGE_CHILDREN)[:2])
    done = subprocess.run(command, capture_output=True, text=True)
    return done, sum(getrusage(RUSAGE_CHILDREN)[:2]) - before


def run(case: Path, digits: int | None, order: int | None, scan: list[str] | None) -> str:
    published = json.loads((case / "values.json").read_text())
    values, digits = published["values"], digits or published["digits"]
    command = [sys.executable, "-m", "ibpred", "evaluate", str(case / "spec.yaml"), *values, "-q", "-j1"]
    command += ["--format=json", f"--digits={digits}"]
    if "eps" not in published["at"]:
        order = max(int(k) for series in values.values() for k in series) if order is None else order
        values = {key: {k: x for k, x in series.items() if int(k) <= order} for key, series in values.items()}
        command.append(f"--order={order}")
    done, seconds = timed([*command, *(f"--at={k}={x}" for k, x in published["at"].items())])
    if scan:
        name, first, count = scan[0], Fraction(scan[1]), int(scan[2])
        last = Fraction(published["at"][name])
        with NamedTemporaryFile("w") as file:
            print(
                name,
                *(first + (last - first) * k / count for k in range(count + 1)),
                sep="\n",
                file=file,
                flush=True,
            )
            fixed = (f"--at={k}={x}" for k, x in published["at"].items() if k != name)
            done, total = timed([*command, *fixed, "--points", file.name])
        done.stdout, seconds = done.stdout.rstrip().rpartition("\n")[2], (total - seconds) / count
    if done.returncode:
        return done.stderr.strip()
    agreeing = agreeing_digits(json.loads(done.stdout)["values"], values, digits)
    return f"{seconds:7.2f} CPU s  {agreeing:.1f} of {digits} digits agree; {published['digits']} are trusted"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="default: all cases")
    parser.add_argument("--cases", type=Path, required=True, help="the folder of cases")
    parser.add_argument("--digits", type=int, help="default: those that the case trusts")
    parser.add_argument("--order", type=int, help="default: the last that the case has")
    parser.add_argument(
        "--scan",
        nargs=3,
        metavar=("NAME", "FIRST", "STEPS"),
        help="reach the case's point in equal steps of one invariant, and give the time of a further point",
    )
    arguments = parser.parse_args()
    for name in arguments.names or sorted(each.name for each in arguments.cases.iterdir()):
        result = run(arguments.cases / name, arguments.digits, arguments.order, arguments.scan)
        print(f"{name:22}", result, flush=True)
