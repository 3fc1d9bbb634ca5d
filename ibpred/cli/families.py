"""`ibpred families`."""

from typing import Any

import click

from ibpred.cli import options
from ibpred.cli.output import Output


@options.command("families")
@options.spec
@options.amplitude
@options.prefer
@click.option("--verify", is_flag=True, help="Have the independent checker confirm each map.")
@options.output("yaml", "json")
@options.seed
def command(spec: str, output: Output, **rest: Any) -> None:
    """Find few families that hold products of propagators in any routing, and write them as a spec.

    \b
      ibpred families legs.yaml --amplitude traces.frm -o families.yaml
      ibpred families legs.yaml --amplitude traces.frm --format json

    SPEC needs only the momenta and the kinematics. Any families that it has come first. The format json adds
    each integrand's family and change of momenta. `ibpred reduce` takes this step by itself.
    """
    from ibpred.api.integrands.families import FoundFamilies, found_families
    from ibpred.formats.spec.writer import spec_yaml

    project = found_families(output.project(spec, blank=True), rest)
    is_json = output.format == "json"  # the maps take longer than the families
    output.write(FoundFamilies(project).render("json") if is_json else spec_yaml(project.families))
