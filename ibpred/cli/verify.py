"""`ibpred verify`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Unpack

import click

from ibpred.cli import options
from ibpred.cli.output import Output
from ibpred.errors import ComputationError

if TYPE_CHECKING:
    from ibpred.api.verify import Hints


@options.command("verify")
@options.spec
@click.argument("table", type=options.InputFile())
@options.at
@options.prime
@options.d0
@options.substitute
@click.option("--series", type=int, metavar="N", help="The table is expanded through eps^N.")
@click.option(
    "--dimension",
    metavar="EXPR",
    help="What the table calls the dimension, such as dim or 4-2*e. Default: d.",
)
@options.maximal_cut
@options.no_symmetries
@options.prefer
@options.amplitude
@options.output("text", "json")
@options.jobs
@click.option("--seed", type=int, metavar="N", help="Seed of the random point. Default: a new one each time.")
def command(spec: str, table: str, output: Output, **rest: Unpack[Hints]) -> None:
    """Prove a reduction table's rules at a fresh point, or name those that fail.

    \b
      ibpred reduce box1m -o table.json
      ibpred verify box1m table.json
      ibpred verify . results/box/kira_integrals.m

    TABLE is one of ibpred's, rules for Mathematica or FORM, a Kira export or FIRE's .tables, in any masters.
    A checker that shares no code with `reduce` derives each step of the proof again. The exit status is 0
    only if every rule holds. If the table does not say how it was made, say it with --at, --prime,
    --series, --maximal-cut and --prefer. The rule of an amplitude needs the same --amplitude.
    """
    from ibpred.api.verify import judge
    from ibpred.formats.tables.verdict import write_verdict

    verdict = judge(output.project(spec, blank=True), table, rest)
    output.write(write_verdict(verdict, output.format))
    if not verdict.holds:
        raise ComputationError(verdict.summary)
