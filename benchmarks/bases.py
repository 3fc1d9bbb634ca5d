"""The search for a canonical or a finite basis, from the spec alone.

  python benchmarks/bases.py [--basis canonical|finite] [FAMILY...]

A family is a spec in benchmarks/families. Each job is a whole process on one core. Needs Linux.
Exits with 1 if a job fails.
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path

from timing import compile_as_pip_does, exiting_on_failure, timed

FOLDER = Path(__file__).resolve().parent / "families"
FAMILIES = {
    "canonical": "double_box drell_yan triple_box k4 tennis0m offshell_box amftt pentabox elliptic_kite",
    "finite": "double_box triple_box tennis0m pentabox",
}


def run(family: str, basis: str, folder: Path) -> None:
    command = "diffeq" if basis == "canonical" else "masters"
    arguments = [command, FOLDER / f"{family}.yaml", "--basis", basis, "--jobs", 1, "-o", "out.json"]
    timing = timed([sys.executable, "-m", "ibpred", *arguments], folder, 1, 4 * 3600)
    found = json.loads((folder / "out.json").read_text())
    counts = ", ".join(
        f"{len(found[key])} {key}" for key in ("masters", "letters", "roots", "open_blocks") if key in found
    )
    print(
        f"{family:<16}{timing}  {counts}, {len(json.dumps(found['definitions'])) / 1000:.0f} kB", flush=True
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("families", nargs="*", metavar="FAMILY")
    parser.add_argument("--basis", choices=FAMILIES, default="canonical")
    options = parser.parse_args()
    compile_as_pip_does()
    with tempfile.TemporaryDirectory() as folder, exiting_on_failure():
        for family in options.families or FAMILIES[options.basis].split():
            run(family, options.basis, Path(folder))


if __name__ == "__main__":
    main()
