"""`ibpred vectors`."""

from typing import Any

import click

from ibpred.cli import options
from ibpred.cli.output import Output


@options.command("vectors")
@options.spec
@options.family
@click.option(
    "--sector",
    metavar="SECTOR",
    help="A number, b-notation such as b1101111, or positions such as 1,2,4,7. Default: the top sector.",
)
@options.algorithm("III")
@click.option(
    "--max-dimension",
    type=options.Count(0),
    metavar="N",
    help="Stop at this engineering dimension. Default: 6 for graded, and no limit for I and III.",
)
@options.at
@options.prime
@options.output("text", "json", "mathematica", "latex")
@options.jobs
@options.seed
def command(spec: str, output: Output, **rest: Any) -> None:
    """Find the IBP-generating vectors of a sector: those that double no propagator.

    \b
      ibpred vectors box2m.yaml
      ibpred vectors box0m.yaml --sector 1,2,3,5,7 -o vectors.tex
      ibpred vectors pentabox.yaml --algorithm I -v -o vectors.m

    Algorithms I and III prove that the set is complete, modulo vectors whose coefficients vanish on the
    sector's cut; the graded solver does not. All three print the same vectors, each checked exactly. With
    --at or --prime they are computed at that very point, so a special point may have more of them.
    """
    from ibpred.api.vectors import generating_vectors

    output.write(generating_vectors(output.project(spec), **rest).render(output.format))
