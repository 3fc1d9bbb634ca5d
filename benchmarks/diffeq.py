"""`ibpred diffeq` and `reduce --shift`, timed and compared with published matrices.

  python benchmarks/diffeq.py [--cores N] [--line FOLDER] [--pbb FOLDER]

--line is a checkout of line-git/line, whose box, triangle and sunrise are compared by value, in its masters.
--pbb is one of YongqunXu/3L5P_PBB (arXiv:2411.18697): its basis and letters must give its 316 by 316 matrix.
Each job is a whole process. Needs Linux. Exits with 1 if a job fails or an entry differs.
"""

import argparse
import json
import re
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from random import Random
from typing import Any

import yaml
from timing import Failed, apart, exiting_on_failure, timed

from ibpred.formats.expressions.modular import Compiler, Evaluator

ROOT = Path(__file__).resolve().parent.parent
EXAMPLE = ROOT / "examples/double-box-in-eps-form"
PRIME = 2**61 - 1
LINE_FAMILIES = ("1L-box", "1L-triangle-full", "2L-sun-full")
STRAY_ENTRIES = [6, 22, 258, 276, 313]  # of the published three-loop basis
PENTABOX = "pentabox[1,1,1,1,1,1,1,1,0,0,0]"
OWN_JOBS = {
    "double box, dlog form": [
        *("diffeq", EXAMPLE / "dbox.yaml", "--variable", "x"),
        *("--prefer", EXAMPLE / "basis.m", "--letters", EXAMPLE / "letters.txt"),
    ],
    "pentabox, analytic": ["diffeq", "pentabox"],
    "pentabox, --apart": ["diffeq", "pentabox", "--apart"],
    "pentabox, d - 2": ["reduce", "pentabox", PENTABOX, "--shift", -2],
    "pentabox, d + 2": ["reduce", "pentabox", PENTABOX, "--shift", 2],
}


def run(title: str, arguments: Sequence[object], folder: Path, cores: int) -> Any:
    """Returns the JSON that the job has written."""
    command = [sys.executable, "-m", "ibpred", *arguments, "--jobs", cores, "-o", "out.json"]
    print(f"{title:<26}{timed(command, folder, cores, 1800)}", flush=True)
    return json.loads((folder / "out.json").read_text())


def compare(ours: Sequence[str], theirs: Sequence[str], symbols: Sequence[str]) -> None:
    """Entry by entry, at a random point."""
    rng = Random(0)
    compiled, value = Compiler(), Evaluator({name: rng.randrange(PRIME) for name in symbols}, PRIME)
    if wrong := sum(value(compiled(a)) != value(compiled(b)) for a, b in zip(ours, theirs, strict=True)):
        raise Failed(f"{wrong} of {len(theirs)} entries differ")
    print(f"  all {len(theirs)} entries agree; {sum(x != '0' for x in theirs)} are not zero")


def flat(matrix: Mapping[str, Mapping[str, str]], masters: Sequence[str]) -> list[str]:
    return [matrix.get(row, {}).get(column, "0") for row in masters for column in masters]


def line_family(common: Path, folder: Path, cores: int) -> None:
    topology = yaml.safe_load((common / "topology.txt").read_text())
    masters = [f"f{x[2:]}" for x in (common / "MIs.txt").read_text().replace(" ", "").split()]
    lines = max(sum(int(a) > 0 for a in x[2:-1].split(",")) for x in masters)
    factors = [f"({momentum})^2 - {mass}" for momentum, mass in topology["propagators"]]
    spec = {
        "name": "f",
        "loop_momenta": topology["loop-momenta"],
        "external_momenta": topology["external-momenta"][:-1],
        "kinematics": {f"({momentum})^2": value for momentum, value in topology["squared-momenta"]},
        "propagators": factors[:lines],
        "numerators": factors[lines:],
    }
    (folder / "f.yaml").write_text(yaml.safe_dump(spec))
    (folder / "masters").write_text("\n".join(masters))
    found = run(f"LINE's {common.parent.name}", ["diffeq", "f.yaml", "--prefer", "masters"], folder, cores)
    variables = (common / "vars.txt").read_text().split()
    ours = [x for name in variables for x in flat(found["derivatives"][name], masters)]
    theirs = [x for k in range(len(variables)) for x in (common / f"{k}.txt").read_text().split()]
    compare(ours, theirs, ["d", *variables])


def repaired(spec: Path, basis: Path) -> str:
    """The basis, with powers of s45 that make each term dimensionless."""
    from ibpred.algebra.rational import RationalFunction
    from ibpred.api.inputs import load
    from ibpred.differential.dimensions import MassDimensions, stray_terms
    from ibpred.formats.preferred import read_preferred

    families = load(spec).families
    sums, dimensions = read_preferred(basis, families), MassDimensions(families)
    if (named := [x.master.indices[0] for x in stray_terms(families, sums)]) != STRAY_ENTRIES:
        raise Failed(f"the entries {named} were named, and not {STRAY_ENTRIES}")
    scale, texts = RationalFunction.symbol("s45"), []
    for terms in sums.values():
        # The measure of three loops has dimension 12.
        excess = {each: dimensions.leading(x) + dimensions.integral(each) + 12 for each, x in terms.items()}
        texts.append(" + ".join(f"({x / scale ** (excess[each] // 2)})*{each}" for each, x in terms.items()))
    return "{" + ",\n".join(texts) + "}\n"


def pentagon_box_box(data: Path, folder: Path, cores: int) -> None:
    square = (data / "Letter.m").read_text().partition("Sqrt[")[2].partition("]")[0]
    spec = folder / "pbb.yaml"
    spec.write_text((ROOT / "benchmarks/families/pbb.yaml").read_text() + f"roots:\n  eps5: {square}\n")
    (folder / "basis.m").write_text(apart(repaired, spec, data / "Canonical_Basis.m"))
    arguments = ["diffeq", spec, "--prefer", "basis.m", "--letters", data / "Letter.m"]
    found = run("three loops, dlog form", arguments, folder, cores)
    # Each logarithm becomes a symbol.
    logs = {name: "L" + name[2:-1] for name in found["letters"]}
    terms = [
        [f"({x})*{logs[name]}" * (x != "0") for x in flat(matrix, found["masters"])]
        for name, matrix in found["dlog"].items()
    ]
    ours = ["+".join(filter(None, each)) or "0" for each in zip(*terms, strict=True)]
    text = re.sub(r"\(\*.*?\*\)|[\s{}]", "", (data / "Atilde.m").read_text())
    compare(ours, re.sub(r"Log\[W\[([0-9]+)\]\]", r"L\1", text).split(","), list(logs.values()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--cores", type=int, default=1)
    parser.add_argument("--line", type=Path, metavar="FOLDER")
    parser.add_argument("--pbb", type=Path, metavar="FOLDER")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with exiting_on_failure():
            for title, arguments in OWN_JOBS.items():
                run(title, arguments, folder, options.cores)
            for family in LINE_FAMILIES if options.line else ():
                line_family(options.line / "check" / family / "common", folder, options.cores)
            if options.pbb:
                pentagon_box_box(options.pbb.resolve(), folder, options.cores)


if __name__ == "__main__":
    main()
