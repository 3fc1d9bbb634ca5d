"""`ibpred show`."""

from typing import Any

import click

from ibpred import progress
from ibpred.cli import options
from ibpred.cli.output import Output


@options.command("show")
@options.spec
@options.family
@options.no_symmetries
@options.output("text", "json", "yaml")
@options.draw
@options.seed
def command(spec: str, family: str | None, output: Output, draw: str | None, **rest: Any) -> None:
    """Show what was read from a spec: invariants, propagators, numerators, sectors and symmetries.

    \b
      ibpred show box2m
      ibpred show pentabox --draw pentabox.svg
      ibpred show kinematics.txt -o family.yaml

    A sector's number has bit i - 1 set where index i is positive, as in Kira. A symmetry is written as the
    cycles in which it permutes the propagators. The format yaml writes any SPEC as a spec of ibpred's own.
    """
    from ibpred.api.show import show

    project = output.project(spec)
    picture = options.picture(draw, output, project.files)
    verbose = click.get_current_context().params["verbose"]
    description = show(project, family=family, format=output.format, verbose=verbose, **rest)
    if picture:
        from ibpred.formats.drawing import draw_family

        picture.write(draw_family(project.family(family)))
        if family is None and len(project.families) > 1:
            progress.note(f"drew {project.family().name}; --family picks another")
    output.write(description)
