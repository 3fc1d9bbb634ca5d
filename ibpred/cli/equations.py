"""`ibpred equations`."""

from typing import Any

import click

from ibpred.cli import options
from ibpred.cli.output import Output


@options.command("equations")
@options.spec
@options.integrals
@options.targets
@options.rank
@options.dots
@options.numerator
@options.family
@click.option("--gram", is_flag=True, help="The Gram identities among the targets, which hold up to O(eps).")
@options.maximal_cut
@options.no_symmetries
@options.algorithm()
@options.at
@options.prime
@options.eps
@options.d0
@options.output("text", "json", "mathematica", "kira")
@options.jobs
@options.seed
def command(spec: str, integrals: tuple[str, ...], output: Output, **choices: Any) -> None:
    """Write the IBP equations, without doubled propagators, that reduce the targets.

    \b
      ibpred equations box0m.yaml --rank 2 --maximal-cut
      ibpred equations box2m.yaml --targets wanted -o system.kira
      ibpred equations double_pentagon.yaml --gram --maximal-cut

    The system is trimmed to what the targets depend on, and includes the symmetry relations that they need.
    Only targets with dots bring in Laporta's IBPs, and with them doubled propagators. Without any target it
    takes the paper's gauge-theory set, or rank 2 where that is not defined.
    """
    from ibpred.api.equations import equations
    from ibpred.formats.equations import check_writable

    check_writable(output.format, choices["gram"], choices["prime"])
    output.write(equations(output.project(spec), integrals, **choices).render(output.format))
