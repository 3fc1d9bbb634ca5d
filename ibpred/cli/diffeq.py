"""`ibpred diffeq`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Unpack

import click

from ibpred.cli import options
from ibpred.cli.output import Output, implied_format
from ibpred.errors import InputError
from ibpred.resources import files

if TYPE_CHECKING:
    from ibpred.api.diffeq.job import DiffeqOptions

_FILES = ("text", "json", "mathematica")
_FOLDERS = ("fuchsia", "diffexp", "line")


@options.command("diffeq")
@options.spec
@options.integrals
@click.option("--variable", "variables", multiple=True, metavar="X", help="Only this invariant. Repeatable.")
@click.option(
    "--letters",
    type=options.InputFile(),
    metavar="FILE",
    help="Lines NAME = EXPR, or a Mathematica list of rules. Finds the constant matrices of "
    "dI = eps sum A_k dlog(W_k) I.",
)
@options.family
@options.prefer
@options.basis
@options.maximal_cut
@options.no_symmetries
@options.at
@options.prime
@options.points("one system a point")
@options.eps
@options.d0
@options.substitute
@options.apart
@click.option(
    "--format",
    type=click.Choice([*_FILES, *_FOLDERS], case_sensitive=False),
    help="Default: what the ending of -o implies, or else text. The last three are folders.",
)
@click.option(
    "--order",
    type=options.Count(0),
    default=4,
    show_default=True,
    metavar="N",
    help="For diffexp: expand through eps^N, unless the matrices are polynomials in eps.",
)
@click.option(
    "-o", "--output", type=click.Path(readable=False), metavar="PATH", help="The file or folder to write."
)
@options.resources
def command(
    spec: str,
    integrals: tuple[str, ...],
    at: str | None,
    points: str | None,
    format: str | None,
    order: int,
    output: str | None,
    **rest: Unpack[DiffeqOptions],
) -> None:
    """The derivative of every master by every invariant, in the masters.

    With INTEGRALs, only the smallest closed system that holds their masters.

    \b
      ibpred diffeq box0m --eps
      ibpred diffeq pentagon "pentagon[1,1,1,1,0]"
      ibpred diffeq box1m --variable t -o equations.m
      ibpred diffeq spec.yaml --prefer basis.m --letters letters.txt
      ibpred diffeq box0m --format diffexp -o matrices

    With --at, the derivative is taken first. Every result is checked by integrability and by Euler's scaling
    relation. The format mathematica suits CANONICA and Libra.
    """
    from ibpred.api.diffeq.folders import replaceable_files
    from ibpred.api.diffeq.job import DiffeqJob
    from ibpred.api.inputs import load

    format = format or implied_format(output, _FILES)
    if points is not None:
        options.require_json_lines(format, "-o equations.jsonl")
    if options.given("order") and format != "diffexp":
        raise InputError("--order goes with --format diffexp; add that, or drop --order")
    project = load(spec, blank=True)
    inputs = [*map(str, project.files), *options.input_files()]
    job = DiffeqJob(project, integrals, rest)
    values = job.point(at)
    job.check_format(format, values)
    if format in _FOLDERS:
        if not output or output == "-":
            raise InputError(f"the format {format} is a folder of files; name it with -o")
        for file in replaceable_files(output, format, job.families):
            files.spare(file, inputs)
        job.equations(values, format).write_folder(output, format, order)
        return
    destination = Output(output, format)
    destination.spare(inputs)
    if points is not None:
        results = job.equations_at_each(job.points(points, at))
        destination.write(piece for each in results for piece in each.pieces("jsonl"))
    else:
        destination.write(
            job.equations(values, format).pieces("jsonl" if destination.is_json_line else format)
        )
