"""The checker accepts the proofs of families with linear, cut, on-shell and dependent lines.

`python tests/checking/test_random_proofs.py LOOPS FIRST LAST`, with tests/ on the path, runs more seeds.
"""

import json
import sys
import tempfile
from pathlib import Path

import pytest
from endtoend import saved, table_of
from families import from_yaml
from random_families import KINEMATICS, SINGULAR_KINEMATICS, RandomFamily

import ibpred
from ibpred.algebra.generic import GenericPoint
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.pinches import is_pinched
from ibpred.family.ranges import Range, integrals_in
from ibpred.family.sectors import nonzero_sectors


def check(folder, loops, seed):
    """The table holds, and an altered rule alone fails. The seed also picks the kind of table."""
    random = RandomFamily(loops, seed, SINGULAR_KINEMATICS if seed % 5 == 4 and loops < 3 else KINEMATICS)
    text = random.rerouted()
    family = from_yaml(text)
    frame = FamilyAtPoint(family, GenericPoint())
    sectors = [sector for sector in nonzero_sectors(frame) if not is_pinched(frame, sector)]
    targets = integrals_in([Range(family, sector, rank=1, dots=1) for sector in sectors])
    targets = [str(each) for each in targets if each.sector in sectors]
    if not targets:
        return False
    values = [f"{name}={random.rng.randrange(2**30)}" for name in ("d", *family.kinematics.symbols)]
    options = ["--at", ",".join(values), "--prime", 2**31 - 1, *["--maximal-cut"] * (seed % 7 == 6)]
    chosen = random.rng.sample(targets, min(len(targets), 30))
    table = table_of(folder, text, *(options if loops > 2 or seed % 2 else []), targets=chosen)
    altered = [key for key, rule in table["rules"].items() if rule][:1]
    for wrong in ([], altered):
        for key in wrong:
            table["rules"][key][next(iter(table["rules"][key]))] += "+1"
        (folder / "table.json").write_text(json.dumps(table))
        result = ibpred.verify(saved(folder, text), folder / "table.json", seed=seed, jobs=1)
        assert (result.failed, result.unchecked) == (wrong, []), f"{result}\n{text}"
    return True


@pytest.mark.parametrize(
    ("loops", "seeds"),
    [
        (1, range(20)),
        (2, range(5)),
        pytest.param(2, range(5, 40), marks=pytest.mark.slow),
        pytest.param(3, range(6), marks=pytest.mark.slow),
    ],
)
def test_random_families(tmp_path, loops, seeds):
    assert sum(check(tmp_path, loops, seed) for seed in seeds) > len(seeds) / 2


if __name__ == "__main__":
    loops, first, last = map(int, sys.argv[1:])
    with tempfile.TemporaryDirectory() as name:
        for seed in range(first, last + 1):
            try:
                check(Path(name), loops, seed)
            except (AssertionError, ibpred.IbpredError) as error:
                print(f"# seed {seed}: {error}", flush=True)
