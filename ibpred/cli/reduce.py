"""`ibpred reduce`."""

from __future__ import annotations

import os
import sys
from typing import TYPE_CHECKING, Unpack

import click

from ibpred import progress
from ibpred.cli import options
from ibpred.cli.output import ARRAY_FORMATS, Output, note_not_written
from ibpred.errors import InputError, Remedy

if TYPE_CHECKING:
    from ibpred.api.plan import Options
    from ibpred.formats.spec.project import Project

_TARGETS = ("integrals", "targets", "rank", "dots", "numerators", "amplitudes")


@options.command("reduce")
@options.spec
@options.integrals
@options.targets
@options.rank
@options.dots
@options.numerator
@options.amplitude
@options.family
@options.prefer
@options.basis
@options.maximal_cut
@options.truncate_eps
@options.no_symmetries
@options.algorithm()
@options.at
@options.prime
@options.points("one table a point; or with --prime and -o FILE.npz, arrays for NumPy")
@options.eps
@options.d0
@options.substitute
@options.apart
@click.option(
    "--series", type=int, metavar="N", help="Expand each coefficient in eps, through eps^N. Much less work."
)
@click.option(
    "--shift",
    type=int,
    metavar="N",
    help="The targets are in d + N dimensions, and the masters in d. N is even.",
)
@click.option(
    "--steps",
    is_flag=True,
    help="Rules to be applied in order, each one line down. With many scales they are far shorter.",
)
@click.option(
    "--verify",
    is_flag=True,
    help="Read the output back as `ibpred verify` would, and write it only if it holds.",
)
@options.output("text", "json", "mathematica", "form", "kira", "fire", "feyncalc", *ARRAY_FORMATS)
@options.resources
def command(
    spec: str,
    integrals: tuple[str, ...],
    at: str | None,
    points: str | None,
    output: Output,
    **rest: Unpack[Options],
) -> None:
    """Reduce integrals to masters.

    \b
      ibpred reduce box0m "box0m[1,1,1,1,1,1,1,-2,0]"
      ibpred reduce box1m --rank 3 -o table.m
      ibpred reduce pentabox --maximal-cut --numerator "(l1.k5)^2"
      ibpred reduce box0m --at s=1,t=-1/3,d=7/2 --prime 2^31-1
      ibpred reduce box1m --amplitude amplitude.m --series 4 --apart
      ibpred reduce jobs.yaml

    An integral has one index for each propagator, then one for each numerator: the power of that factor in
    the denominator. `ibpred show SPEC` lists them. Targets from all options add up. With none, a Kira job
    gives its own, and its exports are written; otherwise they are the top-sector integrals that a gauge
    theory can give, or those up to rank 2 where that set is not defined.
    """
    from ibpred.algebra.reconstruction import OutOfReachError
    from ibpred.api.inputs import names_given
    from ibpred.api.plan import make_plan
    from ibpred.api.writing.tables import table_lines, table_text
    from ibpred.formats.kira.folder import has_own_equations

    _check_format(output, points, rest["prime"])
    if file := next(filter(os.path.isfile, integrals), None):
        raise InputError(f"{file} is a file, not an integral; for a list of integrals write --targets {file}")
    if has_own_equations(spec):
        from ibpred.cli.kira import run_own_equations

        run_own_equations(spec, at, rest["jobs"], output)
        return
    project, exporting = _project(spec, points is None and not rest["shift"])
    output.spare(project.files)
    many = None
    if points is not None:
        from ibpred.formats.point_files import PointFile

        many = PointFile(points)
    plan = make_plan(project, integrals, rest, [*names_given(at), *(many.names if many else ())])
    try:
        if many and output.format in ARRAY_FORMATS:
            from ibpred.api.samples import samples_file

            output.write(samples_file(plan, many, plan.point(at), output.format))
        elif many:
            output.write(table_lines(plan, plan.tables(plan.points(many, at))))
        elif exporting:
            from ibpred.cli.kira import run_job

            run_job(project, plan, plan.point(at), output)
        elif output.is_json_line:
            output.write(table_lines(plan, [plan.table(plan.point(at))]))
        else:
            output.write(table_text(plan, *plan.table(plan.point(at)), output.format))
    except OutOfReachError as error:
        error.remedies += (Remedy.FEWER_TARGETS,)
        raise


def _check_format(output: Output, points: str | None, prime: int | None) -> None:
    if output.format in ARRAY_FORMATS:
        if points is None or prime is None:
            raise InputError(f"{output.format} holds samples modulo a prime; add --points FILE and --prime P")
        if output.path is None and sys.stdout.isatty():
            raise InputError(f"{output.format} is no text; name a file, as in -o samples.{output.format}")
    elif points is not None:
        options.require_json_lines(output.format, "-o tables.jsonl, or with --prime -o samples.npz")


def _project(spec: str, may_export: bool) -> tuple[Project, bool]:
    """The project, with its job if that is to be used, and whether the job's files are to be written."""
    from ibpred.api.inputs import announced
    from ibpred.formats.spec.project import load_project

    project, own_targets = load_project(spec), options.given(*_TARGETS)
    exporting = may_export and not own_targets
    if project.job is None and project.job_files and not own_targets:
        if len(project.job_files) > 1:
            names = ", ".join(map(str, project.job_files))
            raise InputError(f"{spec} has several job files ({names}); name one instead, or name targets")
        project = load_project(project.job_files[0])
        progress.note(f"no targets named: taking those of {project.path}")
        # Unless the job file itself is named, results/ is touched only if the table has nowhere else to go.
        exporting = (
            exporting and bool(project.job and project.job.exports) and not options.given("output", "format")
        )
    if project.job and project.job.exports and not exporting:
        note_not_written(project.path)
    return announced(project), exporting and project.job is not None
