"""What the commands share: the decorator that makes one, and arguments and options by their names."""

import functools
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import click
from click.shell_completion import CompletionItem

from ibpred.cli.display import Display
from ibpred.cli.memory import advising
from ibpred.cli.output import Output, implied_format
from ibpred.errors import InputError

Callback = Callable[..., None]
Decorator = Callable[[Callback], Callback]


class InputFile(click.Path):
    """A file that is read, and that -o must therefore spare. The readers say what is wrong with it."""

    def __init__(self) -> None:
        super().__init__(readable=False, allow_dash=True)


class Count(click.ParamType):  # type: ignore[type-arg]  # click 8.2 takes no type argument
    """Unlike IntRange, this keeps the obvious out of the help."""

    name = "integer"

    def __init__(self, least: int) -> None:
        self._range = click.IntRange(least)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return self._range.convert(click.INT.convert(value, param, ctx), param, ctx)


class SpecArgument(InputFile):
    def shell_complete(
        self, ctx: click.Context, param: click.Parameter, incomplete: str
    ) -> list[CompletionItem]:
        from ibpred.formats.spec.project import bundled_names

        # Shells offer either words or files, and files here take precedence over bundled names.
        words = [CompletionItem(name) for name in bundled_names() if name.startswith(incomplete)]
        if incomplete and words and not any(each.name.startswith(incomplete) for each in Path().iterdir()):
            return words
        return super().shell_complete(ctx, param, incomplete)


def command(name: str) -> Callable[[Callback], click.Command]:
    """Make a command that reports progress and takes --quiet and -v. Its docstring is its help."""

    def decorate(callback: Callback) -> click.Command:
        @functools.wraps(callback)
        def reporting(quiet: bool, verbose: bool, **arguments: Any) -> None:
            if list(input_files()).count("/dev/stdin") > 1:
                raise InputError("standard input can be read only once; give a file for all but one `-`")
            display = click.get_current_context().obj = None if quiet else Display(verbose)
            with display.running() if display else nullcontext(), advising(name, arguments):
                callback(**arguments)

        made = click.command(name)(reporting)
        made.params += [
            click.Option(["-q", "--quiet"], is_flag=True, help="No progress and no notes."),
            click.Option(["-v", "--verbose"], is_flag=True, help="Report each stage's sizes and times."),
        ]
        return made

    return decorate


def output(*formats: str) -> Decorator:
    """--format and -o, which reach the command as one checked `output: Output`. The first is the default."""

    def decorate(callback: Callback) -> Callback:
        @functools.wraps(callback)
        def checking(output: str | None, format: str | None, **arguments: Any) -> None:
            destination = Output(output, format or implied_format(output, formats))
            destination.spare(input_files())
            if destination.format == "fire" and any(
                map(arguments.get, ("numerators", "amplitudes", "truncate_eps"))
            ):
                raise InputError(
                    "FIRE's tables hold only plain integrals and exact rules; "
                    "for --numerator, --amplitude and --truncate-eps use --format mathematica"
                )
            callback(output=destination, **arguments)

        file = click.option(
            "-o",
            "--output",
            type=click.Path(readable=False),
            metavar="FILE",
            help="Write the result here. The file is replaced only by a complete result.",
        )
        choice = click.option(
            "--format",
            type=click.Choice(formats, case_sensitive=False),
            help=f"Default: what the ending of -o implies, or else {formats[0]}.",
        )
        return choice(file(checking))

    return decorate


def input_files() -> Iterator[str]:
    """The files that the running command's arguments name."""
    context = click.get_current_context()
    for parameter in context.command.params:
        if isinstance(parameter.type, InputFile) and (value := context.params[parameter.name or ""]):
            for path in (value,) if isinstance(value, str) else value:
                yield "/dev/stdin" if path == "-" else path


def picture(
    path: str | None, output: Output, inputs: Iterable[Path], option: str = "--draw"
) -> Output | None:
    """The checked destination of a picture."""
    if path is None:
        return None
    if Path(path).suffix.lower() not in ("", ".svg"):
        raise InputError(f"{option} writes SVG; name a file such as {Path(path).with_suffix('.svg')}")
    destination = Output(path, "svg")
    if output.path and Path(output.path).resolve() == Path(path).resolve():
        raise InputError(f"-o and {option} both name {path}; give each a file of its own")
    destination.spare([*inputs, *input_files()])
    return destination


def given(*names: str) -> bool:
    """Whether the user gave the running command any of these parameters."""
    source = click.get_current_context().get_parameter_source
    return any(source(name) is not click.core.ParameterSource.DEFAULT for name in names)


def algorithm(default: str = "graded") -> Decorator:
    return click.option(
        "--algorithm",
        type=click.Choice(["I", "III", "graded"]),
        default=default,
        show_default=True,
        help="How the IBP-generating vectors are found.",
    )


def point(help: str) -> Decorator:
    return click.option("--at", multiple=True, callback=_joined, metavar="VALUES", help=help)


def points(result: str) -> Decorator:
    return click.option(
        "--points",
        type=InputFile(),
        metavar="FILE",
        help=f"Many points, one a line in the syntax of --at. Writes JSON Lines, {result}.",
    )


def require_json_lines(format: str, example: str) -> None:
    """Refuse another format that --format or the ending of -o asks for."""
    if format != "json" and (given("format") or format != "text"):
        raise InputError(f"--points writes JSON Lines, not {format}; use a name such as {example}")


def _joined(context: click.Context, parameter: click.Parameter, values: tuple[str, ...]) -> str | None:
    return ",".join(values) if values else None


def _prime(context: click.Context, parameter: click.Parameter, text: str | None) -> int | None:
    if text is None or context.resilient_parsing:
        return None
    from ibpred.formats.points import parse_prime

    return parse_prime(text)


spec = click.argument("spec", type=SpecArgument())
specs = click.argument("specs", nargs=-1, type=SpecArgument(), metavar="[SPEC]...")
integrals = click.argument("integrals", nargs=-1, metavar="[INTEGRAL]...")
family = click.option("--family", metavar="NAME", help="Pick one family of a project that has several.")
targets = click.option(
    "--targets",
    type=InputFile(),
    multiple=True,
    metavar="FILE",
    help="Integrals, one a line or as a Mathematica list; - is standard input. Repeatable.",
)
rank = click.option(
    "--rank", type=Count(0), metavar="N", help="All top-sector integrals up to this numerator rank."
)
dots = click.option(
    "--dots", type=Count(0), metavar="N", help="All top-sector integrals with up to this many dots."
)
numerator = click.option(
    "--numerator",
    "numerators",
    multiple=True,
    metavar="EXPR",
    help="The top-sector integral with this polynomial inserted, such as '(l1.k4)^2' or the Gram determinant "
    "'G(l1,k1,k2; l2,k1,k2)'. Repeatable.",
)
amplitude = click.option(
    "--amplitude",
    "amplitudes",
    type=InputFile(),
    multiple=True,
    metavar="FILE",
    help="Sums of integrals with coefficients, as Mathematica, FORM or Kira write them. Repeatable.",
)
prefer = click.option(
    "--prefer", type=InputFile(), metavar="FILE", help="Preferred masters, in Kira's syntax."
)
basis = click.option(
    "--basis",
    type=click.Choice(["default", "compact", "finite", "canonical"]),
    default="default",
    help="The masters. Compact ones bring no spurious denominators, finite ones have no poles in eps, and "
    "canonical ones have equations in eps-form.",
)
maximal_cut = click.option(
    "--maximal-cut", is_flag=True, help="The top sector alone: drop all simpler integrals."
)
truncate_eps = click.option(
    "--truncate-eps", is_flag=True, help="Use the Gram identities that hold up to O(eps) as well."
)
no_symmetries = click.option(
    "--no-symmetries", "symmetries", flag_value=False, default=True, help="Use IBP identities alone."
)
at = point("Exact values for some or all symbols, such as s=1,t=-1/3,d=7/2. The rest stay symbolic.")
prime = click.option(
    "--prime",
    callback=_prime,
    metavar="P",
    help="With every symbol fixed: work modulo a prime from 2^30 to 2^63.",
)
eps = click.option("--eps", is_flag=True, help="Write coefficients in eps, where d = 4 - 2 eps; see --d0.")
d0 = click.option("--d0", type=int, metavar="N", help="Wherever eps is known, d = N - 2 eps. Default: 4.")
substitute = click.option(
    "--substitute",
    multiple=True,
    metavar="X=EXPR",
    help="Write an invariant in new variables before anything else, as in 's=-m2*(1-x)^2/x'. Repeatable.",
)
apart = click.option("--apart", is_flag=True, help="Write each coefficient as a sum of partial fractions.")
draw = click.option("--draw", type=click.Path(readable=False), metavar="FILE.svg", help="Also draw diagrams.")
jobs = click.option("-j", "--jobs", type=Count(1), metavar="N", help="Cores to use. Default: all.")
work_dir = click.option(
    "--work-dir",
    type=click.Path(readable=False, path_type=Path),
    metavar="DIR",
    help="Keep checkpoints here; the same command then resumes from them.",
)
scheduler = click.option("--scheduler", metavar="ADDRESS", help="Spread the work over this Dask cluster.")
seed = click.option(
    "--seed", type=int, default=0, metavar="N", help="Seed of the random points; results do not depend on it."
)


def resources(callback: Callback) -> Callback:
    """The options of a command that can resume, and can use a cluster."""
    return jobs(work_dir(scheduler(seed(callback))))
