"""Kira jobs from the command line: `ibpred-kira`, with Kira's options, and `ibpred reduce` on a job."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import nullcontext
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

import click

from ibpred import __version__, progress
from ibpred.cli import exits, options
from ibpred.cli.display import Display
from ibpred.cli.memory import advising
from ibpred.cli.output import Output, note_not_written
from ibpred.errors import InputError

if TYPE_CHECKING:
    from ibpred.api.plan import Plan
    from ibpred.formats.spec.project import Project
    from ibpred.reduction.conditions import Values

_KIRA_VERSION = "3.1"  # whose files and options these are
_REFUSED = {"set_sector": "it would drop the masters of all other sectors", "trim": "it would drop masters"}
_IGNORED = (
    ("-b", "--bunch_size"),
    ("-P", "--prime"),
    ("-c", "--pyred_config"),
    ("-d", "--force_database_format"),
    ("-w", "--dir_num"),
    ("-a", "--auxiliary_name"),
)


def main() -> NoReturn:
    exits.main(command)


class _KiraCommand(click.Command):
    """Kira reads its options with getopt_long_only, whose habits differ from click's."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        names = [name[2:] for each in self.get_params(ctx) for name in each.opts if name.startswith("--")]
        return super().parse_args(ctx, [_spelled_out(each, names) for each in args])


def _spelled_out(argument: str, names: Sequence[str]) -> str:
    """A long option may be cut short, or have one dash. --parallel never takes the next argument."""
    head, equals, value = argument.partition("=")
    word = head.lstrip("-")
    fitting = [name for name in names if name.startswith(word)] if head.startswith("-") and word else []
    # After one dash only the whole name counts: -se=1 sets the symbol e.
    is_long = head.startswith("--") or word in names
    if is_long and len(fitting) == 1:
        argument = f"--{fitting[0]}{equals}{value}"
    return "--parallel=physical" if argument in ("-p", "--parallel") else argument


def _cores(context: click.Context, parameter: click.Parameter, text: str) -> int | None:
    return (
        None if text in ("physical", "logical") else int(options.Count(1).convert(text, parameter, context))
    )


def _values(context: click.Context, parameter: click.Parameter, texts: Sequence[str]) -> dict[str, str]:
    from ibpred.formats.points import assignments
    from ibpred.formats.source import Place

    with Place("--set_value").blamed():
        return dict(assignments(*dict.fromkeys(texts)))


@click.command("ibpred-kira", cls=_KiraCommand, context_settings={"help_option_names": ["-h", "--help"]})
@click.argument("job", type=options.InputFile())
@click.option(
    "-p",
    "--parallel",
    "jobs",
    default="1",
    callback=_cores,
    metavar="N",
    help="Cores to use: -p8 or --parallel=8. Default: 1; with no number, all.",
)
@click.option(
    "-s",
    "--set_value",
    "values",
    multiple=True,
    callback=_values,
    metavar="NAME=VALUE",
    help="Reduce at this value of an invariant or of d. Repeatable.",
)
@click.option(
    "-i", "--integral_ordering", "ordering", type=int, metavar="N", help="Kira's ordering, from 1 to 8."
)
@click.option("--silent", is_flag=True, help="No progress and no notes.")
@click.option("-l", "--log_time_stamp", is_flag=True, hidden=True, expose_value=False)
@click.option("-S", "--set_sector", hidden=True)
@click.option("-t", "--trim", hidden=True)
@click.version_option(
    __version__,
    "-v",
    "--version",
    message=f"ibpred %(version)s, standing in for Kira version: {_KIRA_VERSION}",
)
def command(
    job: str,
    jobs: int | None,
    values: dict[str, str],
    ordering: int | None,
    silent: bool,
    **refused: str | None,
) -> None:
    """Run a Kira job, with Kira's command line, and leave the files that Kira would.

    \b
      ibpred-kira jobs.yaml
      ibpred-kira --parallel=8 jobs.yaml -sd=4-2/100 -sm2=0

    Point a program that calls Kira at this command, or at a link to it named kira. Options that only tune
    Kira, such as --bunch_size, are ignored.
    """
    if name := next((name for name, value in refused.items() if value is not None), None):
        raise InputError(f"--{name} is not supported, since {_REFUSED[name]}; remove it")
    from ibpred.api.kira.run import StandIn
    from ibpred.resources.settings import Resources

    with nullcontext() if silent else Display(False).running(), advising("reduce", {}):
        written = StandIn(Path(job), values, ordering, Resources(jobs), as_kira=True).write()
    if not silent:  # Kira's log is on standard output, and some callers take an empty one for a failure
        click.echo("".join(f"wrote {path}\n" for path in written) + f"{job} is done")


command.params += [click.Option(names, multiple=True, hidden=True, expose_value=False) for names in _IGNORED]


def run_own_equations(job: str, at: str | None, jobs: int | None, output: Output) -> None:
    """Run `ibpred reduce` on a user's equations: write the job's files, or the table that is asked for."""
    from ibpred.api.kira.run import StandIn
    from ibpred.formats.points import assignments
    from ibpred.resources.settings import Resources

    context = click.get_current_context()
    usable = ("spec", "at", "output", "format", "jobs", "quiet", "verbose")
    for each in context.command.params:
        if each.name and each.name not in usable and options.given(each.name):
            raise InputError(
                f"{job} has its own equations, and names its targets and files; drop {each.opts[-1]}"
            )
    run = StandIn(Path(job), dict(assignments(at or "")), None, Resources(jobs))
    if options.given("output", "format") or (at and not run.has_points):
        output.spare(run.inputs)
        note_not_written(job)
        output.write(run.own_table(output.format))
    else:
        _note_written(run.write())


def run_job(project: Project, plan: Plan, at: Values, output: Output) -> None:
    """Run `ibpred reduce` on a job: write its files, and the whole table where that is asked for."""
    from ibpred.api.kira.jobs import JobRun
    from ibpred.api.kira.results import Files, check_result, equation_files, write_results
    from ibpred.formats.kira.model import Stop
    from ibpred.reduction.conditions import Conditions

    job, asked = project.job, options.given("output", "format")
    assert job is not None
    job.check_runnable()
    # The job's files hold just what the job asks for. Values for its numerical_points only complete those.
    changed = (
        plan.conditions != Conditions(apart=plan.conditions.apart)
        or (at and not job.points)
        or options.given("family")
        or (asked and options.given("prefer", "basis"))
    )
    if job.points and (asked or changed):
        raise InputError(
            f"{job.path} has numerical_points, which go to results/; for other output use --points"
        )
    run = JobRun(job, plan)
    if changed:
        note_not_written(job.path)
        output.write(run.files_and_whole(at, output.format)[1])
        return
    inputs = [*project.files, *map(Path, options.input_files())]
    for path in run.paths:
        if output.path and Path(output.path).resolve() == path.resolve():
            raise InputError(f"{output.path} is also a file that {job.path} writes; give -o another path")
        check_result(path, inputs)
    files: Files = iter(())
    whole = None
    if asked or not (job.exports or job.points or job.stop == Stop.EQUATIONS):
        files, whole = run.files_and_whole(at, output.format)
    elif job.stop != Stop.EQUATIONS:
        files = run.files(at)
    if job.writes_equations:
        files = chain(equation_files(job, at, plan.resources), files)
    _note_written(write_results(files, inputs))
    if whole is not None:
        output.write(whole)


def _note_written(paths: Sequence[Path]) -> None:
    for path in paths:
        progress.note(f"wrote {path}")
