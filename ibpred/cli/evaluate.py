"""`ibpred evaluate`."""

import json
from typing import Any

import click

from ibpred.cli import options
from ibpred.cli.output import Output
from ibpred.errors import InputError


@options.command("evaluate")
@options.spec
@options.integrals
@options.family
@options.targets
@options.rank
@options.dots
@options.numerator
@options.amplitude
@options.prefer
@options.basis
@options.point("A value for every invariant, such as s=1,t=-1/3,m2=2-I. With eps=1/1000: no series.")
@options.points("one for each point")
@click.option(
    "--plot",
    type=click.Path(readable=False),
    metavar="FILE.svg",
    help="With --points: also draw the values along them.",
)
@click.option(
    "--digits",
    type=options.Count(1),
    metavar="N",
    help="Correct digits of each coefficient. Default: 16.",
)
@click.option("--order", type=int, metavar="K", help="The last power of eps. Default: 0.")
@options.d0
@options.substitute
@options.output("text", "json", "mathematica")
@options.resources
def command(
    spec: str,
    integrals: tuple[str, ...],
    output: Output,
    at: str | None,
    points: str | None,
    plot: str | None,
    digits: int | None,
    order: int | None,
    **rest: Any,
) -> None:
    """Compute the values of integrals at a point, as series in eps.

    \b
      ibpred evaluate box0m --at s=-1,t=-2
      ibpred evaluate box0m "box0m[1,1,1,1,1,1,1,-2,0]" --at s=3,t=-1 --digits 30 --order 2
      ibpred evaluate box0m --amplitude amp.m --at s=3,t=-1 -o values.json

    Without targets: the masters. Each loop has the measure d^d l/(i pi^(d/2)). Only correct digits are
    printed; if a check fails, none is.
    """
    from ibpred.api.evaluate import EvaluateJob, plot_values
    from ibpred.api.inputs import load, names_given
    from ibpred.formats.drawing.curves import require_matplotlib
    from ibpred.formats.point_files import PointFile

    if points is not None:
        options.require_json_lines(output.format, "values.jsonl")
    project, file = load(spec, blank=True), None if points is None else PointFile(points)
    output.spare(project.files)
    if picture := options.picture(plot, output, project.files, "--plot"):
        if file is None:
            raise InputError("--plot draws values along points; give those with --points")
        require_matplotlib()
    job = EvaluateJob(
        project, integrals, digits, order, rest, [*names_given(at), *(file.names if file else ())]
    )
    results = job.values_at_each(file, at) if file else [job.values(job.point(at))]
    results = list(results) if picture else results
    if file or output.is_json_line:
        output.write(json.dumps(json.loads(each.render("json"))) + "\n" for each in results)
    else:
        output.write(each.render(output.format) for each in results)
    if picture:
        picture.write(plot_values(results))
