"""A shorter tape, for a table that takes very many probes.

Vectors of a higher degree take long to find. They may make the tape three times shorter, as for the double
pentagon, or twice as long, as for the tennis court. So a job that can afford it tries both ways.
"""

from collections.abc import Callable
from dataclasses import replace

from ibpred import progress
from ibpred.algebra.reconstruction import rough_probes
from ibpred.kinematics.model import DIMENSION
from ibpred.reduction.taped_rules import TapedRules
from ibpred.resources.settings import Resources

FEWEST_SYMBOLS = 5  # with d; fewer seldom take enough probes
FEWEST_PRODUCTS = 500_000
# For the estimate of the probes, which is often ten times too high. Beyond it a table is out of reach.
WORTHWHILE = 600_000, 300_000_000
PATIENCE = 500


def with_shorter_tape(
    rules: TapedRules, resources: Resources, solve: Callable[[Resources], TapedRules]
) -> TapedRules:
    """These rules, or the same from `solve` if those are quicker to probe."""
    fixed = {*rules.conditions.at, *([DIMENSION] if rules.expansion else [])}
    if rules.conditions.prime or len(set(rules.point.inputs) - fixed) < FEWEST_SYMBOLS:
        return rules
    if (products := _products(rules)) < FEWEST_PRODUCTS:
        return rules
    with progress.stage("Looking for a shorter way"), progress.reporting(progress.Reporter()):
        probes = rough_probes(rules.point, rules.numbers, fixed, rules.dimensions)
        if not WORTHWHILE[0] <= probes <= WORTHWHILE[1]:
            return rules
        # The rules in the folder are the first ones.
        other = solve(replace(resources, work_dir=None, patience=PATIENCE))
    progress.detail(
        f"a probe takes {products:,} products, or {(fewer := _products(other)):,} with more vectors"
    )
    return other if fewer < products else rules


def _products(rules: TapedRules) -> int:
    return rules.point.tape.compile(rules.numbers).multiplications
