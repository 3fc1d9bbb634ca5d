"""From what a caller names (a spec, a family, targets, a point) to what the jobs work on."""

import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, TypeVar

from ibpred import progress
from ibpred.algebra.rational import RationalFunction
from ibpred.api.kira_inputs import chosen_masters, job_targets
from ibpred.errors import InputError
from ibpred.family.build import outermost
from ibpred.family.model import Combination, Family, Integral
from ibpred.family.numerators.gauge import gauge_theory_targets
from ibpred.family.ranges import top_integrals
from ibpred.formats.amplitudes.model import Amplitudes
from ibpred.formats.crossings import split_name
from ibpred.formats.expressions.numerator import parse_numerator
from ibpred.formats.expressions.syntax import is_name
from ibpred.formats.inline import Inline
from ibpred.formats.integrals import parse_integrals, read_integrals
from ibpred.formats.points import assignments, parse_point
from ibpred.formats.source import Place, clean, quoted
from ibpred.formats.spec.project import Project, load_project
from ibpred.jobs.attempts import at_generic_point
from ibpred.jobs.sectors import check_zero_sectors
from ibpred.phrases import counted, first_few
from ibpred.reduction.conditions import exact

File = str | os.PathLike[str]
Spec = File | Mapping[str, Any] | Project
Point = str | Mapping[str, int | Fraction | str]
Item = TypeVar("Item", str, File)

_DEFAULT_RANK = 2
_MOST_NAMED = 12


def load(spec: Spec, blank: bool = False) -> Project:
    """Read a spec, and pass on what the reader has to say. A `blank` one, without propagators, may do."""
    if not isinstance(spec, Project):
        spec = announced(load_project(spec if isinstance(spec, Mapping) else os.fspath(spec)))
    return spec if blank else refuse_blank(spec)


def refuse_blank(project: Project) -> Project:
    if not project.families[0].denominators:
        raise Place(str(project.path)).error(
            "the key 'propagators' is missing; add it, or give products of prop(...) in an amplitude"
        )
    return project


def announced(project: Project) -> Project:
    """Give the user the notes on a project that has just been read."""
    for note in project.notes:
        progress.note(note)
    for family in project.families if project.choice else ():
        check_zero_sectors(family)
    return project


def chosen_families(project: Project, name: str | None) -> tuple[Family, ...]:
    """A family that is picked is taken on its own, so that all its masters are its own integrals."""
    return project.families if name is None else (project.family(name),)


def narrowed(project: Project, families: Sequence[Family], sums: Iterable[Combination]) -> tuple[Family, ...]:
    """A family whose file states no top sector takes those of these integrals, as it does in FIRE.

    With its numerators as propagators, a three-loop family would have 2^15 sectors to survey.
    """
    if not project.unbounded:
        return tuple(families)
    sectors: dict[str, set[int]] = {family.name: set() for family in families}
    for integral in (x for each in set().union(*sums) for x in each.factors):
        if integral.family not in sectors:  # a crossed family may need all of its original
            return tuple(families)
        sectors[integral.family].add(integral.sector)
    kept = []
    for family in families:
        tops = outermost(sorted({sector | family.cut for sector in sectors[family.name]} - {0}))
        if family.name in project.unbounded and tops:
            kept.append(replace(family, top_sectors=tops))
        elif family.name not in project.unbounded or sectors[family.name]:
            kept.append(family)
    return tuple(kept or families)


def exact_point(
    at: Point | None, families: Sequence[Family], extra: Iterable[str] = (), prime: int | None = None
) -> dict[str, Fraction]:
    """The values of the independent symbols. `extra` are symbols that the families do not have."""
    if at is not None and not isinstance(at, str):
        values = {name: exact(x) if isinstance(x, int | Fraction) else x for name, x in at.items()}
        at = ",".join(f"{name}={value}" for name, value in values.items()) or None
    return {} if at is None else parse_point(at, families, extra=extra, prime=prime)


def preferred_masters(
    project: Project, family: str | None, file: File | None, seed: int = 0
) -> dict[Integral, Combination]:
    """The preferred masters of the file, or else the project's own."""
    if project.basis:
        return dict(project.basis.masters)
    if files := project.preferred if file is None else [file]:
        from ibpred.formats.preferred import read_preferred

        read = [
            read_preferred(
                _read(project, each), project.families, False, project.spelling.symbols, project.placements
            )
            for each in files
        ]
        preferred = {label: meaning for each in read for label, meaning in each.items()}
    else:
        preferred = chosen_masters(project.choice, project.families, seed) if project.choice else {}
    return {
        label: meaning
        for label, meaning in preferred.items()
        if family is None or all(_is_in(each, family, project) for each in meaning)
    }


def collect_targets(
    project: Project,
    family: str | None = None,
    integrals: str | Iterable[str] = (),
    files: File | Iterable[File] = (),
    rank: int | None = None,
    dots: int | None = None,
    numerators: str | Iterable[str] = (),
    has_others: bool = False,
) -> tuple[dict[str, Combination], dict[str, str]]:
    """The targets by their keys, and the family of each key that is a numerator.

    Where none is named, those of the project's job, or else the gauge-theory set; but none if `has_others`.
    """
    families = chosen_families(project, family)
    integrals, files, numerators = listed(integrals), listed(files), listed(numerators)
    named = bool(integrals or files or numerators or has_others)
    if project.targets and not named and rank is None and dots is None:
        progress.note(f"no targets named: taking those of {project.targets}")
        files, named = [project.targets], True
    problems = project.spelling.problems
    found = [each for text in integrals for each in parse_integrals(text, families, problems=problems)]
    for file in files:
        may_be_empty = file == project.targets  # FIRE answers the list {} with an empty table
        read = read_integrals(os.fspath(file), project.families, family, may_be_empty, problems)
        found += _of_family(read, family, project)
    if min(rank or 0, dots or 0) < 0:
        raise InputError("the rank and the number of dots cannot be negative")
    if rank is not None or dots is not None:
        found += [integral for each in families for integral in top_integrals(each, rank or 0, dots or 0)]
    elif not named:
        found = _of_family(job_targets(project.job), family, project) if project.job else []
        found = found or [integral for each in families for integral in _default_targets(each)]
    one = RationalFunction.constant(1)
    targets: dict[str, Combination] = {str(integral): {integral: one} for integral in found}
    if numerators and len(families) > 1:
        progress.note(f"numerators are inserted in {families[0].name}; --family picks another")
    targets |= {text: parse_numerator(text, families[0]) for text in numerators}
    return targets, dict.fromkeys(numerators, families[0].name)


def read_amplitudes(
    project: Project,
    families: Sequence[Family],
    files: File | Iterable[File],
    symbols: Collection[str],
    prove: bool = False,
    as_text: bool = True,
) -> Amplitudes:
    """The `symbols` are variables like the invariants. Any other name passes through.

    With `prove`, the checker confirms how numerators are written as integrals. Without `as_text`, the
    caller gives those names values.
    """
    if not (paths := [_read(project, file) for file in listed(files)]):
        return Amplitudes()
    from ibpred.formats.amplitudes.reader import AmplitudeFiles

    reader = AmplitudeFiles(project, families, symbols, prove)
    with progress.stage("Reading amplitudes", len(paths)) as advance:
        for path in paths:
            at_generic_point(reader.reader(path))
            advance(1)
    found = reader.amplitudes()
    if reader.read_as_eps:
        progress.note(f"{', '.join(sorted(reader.read_as_eps))} is read as eps, where d = 4 - 2 eps")
    if as_text and (texts := list(dict.fromkeys(each.text for each in found.factors.values()))):
        shown = [text if len(text) < 30 else quoted(text, 30) for text in texts]
        progress.note(f"these factors pass through as text: {first_few(shown, _MOST_NAMED)}")
    # S may be a coupling. The result is right for any value of it, so also if it was meant for s.
    invariants = {name.lower(): name for name in families[0].kinematics.symbols}
    for name in (name for name in found.factors if name.lower() in invariants):
        progress.note(f"{name} is not the spec's {invariants[name.lower()]}; correct it if that was meant")
    if project.unit and project.unit not in (*found.symbols, *symbols):
        progress.note(
            f"no amplitude holds {project.unit}; if it was set to 1 there, add --at {project.unit}=1"
        )
    return found


def names_given(at: Point | None) -> list[str]:
    """The names that a point gives values to, before anything is known of the symbols."""
    with Place("--at").blamed():
        names = [name for name, _ in assignments(clean(at))] if isinstance(at, str) else list(at or ())
    return list(filter(is_name, names))


def listed(items: Item | Iterable[Item]) -> list[Item]:
    """One string or path stands for a list of one."""
    return [items] if isinstance(items, str | os.PathLike) else list(items)


def _read(project: Project, file: File) -> str:
    """The file's path, or its text if that has been read."""
    return file if isinstance(file, Inline) else project.texts.get(os.fspath(file), os.fspath(file))


def _is_in(integral: Integral, family: str, project: Project) -> bool:
    """Whether it belongs to this family, or to a crossing of it."""
    names = [each.name for each in project.families]
    crossed = None if integral.family in names else split_name(integral.family, names)
    return family == (crossed[0] if crossed else integral.family)


def _of_family(integrals: list[Integral], family: str | None, project: Project) -> list[Integral]:
    kept = [each for each in integrals if family is None or _is_in(each, family, project)]
    if integrals and not kept:
        raise InputError(f"none of the listed targets is in {family}; pick another --family, or none")
    if len(kept) < len(integrals):
        progress.note(f"left out {counted(len(integrals) - len(kept), 'target')} not in {family}")
    return kept


def _default_targets(family: Family) -> list[Integral]:
    gauge = gauge_theory_targets(family)
    targets = gauge or top_integrals(family, _DEFAULT_RANK)
    kind = "that a gauge theory can give" if gauge else f"up to rank {_DEFAULT_RANK}"
    progress.note(
        f"no targets named: taking those of {family.name} {kind} ({counted(len(targets), 'integral')})"
    )
    return targets
