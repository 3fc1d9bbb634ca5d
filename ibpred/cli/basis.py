"""`ibpred basis`."""

from typing import Any

import click

from ibpred.cli import options
from ibpred.cli.output import Output


@options.command("basis")
@click.option(
    "--max-legs", type=options.Count(2), metavar="N", help="Only diagrams with up to this many legs."
)
@click.option(
    "--topology",
    "topologies",
    multiple=True,
    metavar="NAME",
    help="Only this topology, such as 'P**(3,2)', or this class: P, P*, P**, I or I*. Repeatable.",
)
@options.output("text", "json", "latex")
@options.jobs
@options.work_dir
@options.seed
def command(output: Output, **rest: Any) -> None:
    """Count the top-sector masters of all planar two-loop diagrams with massless lines.

    \b
      ibpred basis --topology 'P**(2,2)'
      ibpred basis --max-legs 6 -o basis.json
      ibpred basis --work-dir work -o basis.tex

    The diagrams are those of the classes P, P* and P** and the products I and I*, with up to four legs on a
    line, and with every choice of massive legs up to symmetry. Each is computed on its maximal cut at two
    random four-dimensional points, by two methods. "truncated" counts what the Gram identities leave, which
    is an upper bound on the four-dimensional basis.
    """
    from ibpred.api.basis import basis

    output.write(basis(**rest).render(output.format))
