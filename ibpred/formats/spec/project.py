"""Whatever may stand for SPEC: a spec file, a bundled topology, or another program's project."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from dataclasses import field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ibpred.family.model import Family
from ibpred.formats.inline import Inline
from ibpred.formats.kira.folder import FAMILIES_FILE, JobFile, ProjectFolder, config_folder
from ibpred.formats.notations import Spelling, StatedJob
from ibpred.formats.source import (
    MAX_SCRIPT_BYTES,
    MAX_SPEC_BYTES,
    STANDARD_INPUT,
    Place,
    origin_of,
    quoted,
    read_text,
    similar_file,
    suggestion,
    too_large,
)
from ibpred.formats.spec.objects import tree_of
from ibpred.formats.spec.reader import read_families
from ibpred.formats.yaml_tree import YAML_ENDINGS, parse_yaml, read_yaml, yaml_files_with
from ibpred.records import record

if TYPE_CHECKING:
    from ibpred.bases.found import FoundBasis
    from ibpred.formats.kira.model import Job, MasterChoice
    from ibpred.integrands.propagators.placing import Placements

_UNNAMED = "family"  # the head of integrals, where neither the spec nor a file gives one
_PAPER_FILES = re.compile("box[0-4]m")  # scripts name these bundled topologies with the ending .yaml
_NEATIBP = "kinematics.txt"
_MATHEMATICA_ENDINGS = (".m", ".wl", ".wls", ".nb", ".config", ".start", ".sbases")
_YAML_KEY = re.compile(
    r"""^[ {"']*(?:loop_momenta|topology|families|jobs|integralfamilies)["']?:(?![:=>])""", re.M
)
_MATHEMATICA = re.compile(
    r"\b(?:Propagators|LoopMomenta|kinematicsFile|ReductionOutputName)\s*="
    r"|\b(?:FCTopology|New(?:Ds)?Basis|NewDsSet|LMs)\[|#problem\s"
)


@record
class Project:
    families: tuple[Family, ...]  # they share one Kinematics; integrals map towards earlier families
    path: Path
    files: tuple[Path, ...] = ()  # all that it reads
    bundled: str | None = None  # the topology that stands for a file which does not exist
    spelling: Spelling = field(default_factory=Spelling)  # reading targets adds FIRE's problem numbers
    notes: tuple[str, ...] = ()  # for the user
    job: Job | None = None  # only where SPEC is a job file
    job_files: tuple[Path, ...] = ()  # those beside a Kira project's config/
    targets: Path | Inline | None = None  # those of FIRE's .config, a NeatIBP folder or AMFlow's script
    stated: StatedJob = field(default_factory=StatedJob)
    preferred: tuple[Path, ...] = ()
    unbounded: frozenset[str] = frozenset()  # families whose Mathematica file states no top sector
    unit: str | None = None  # Kira's symbol_to_replace_by_one
    choice: MasterChoice | None = None  # the masters that a Kira project's jobs ask for
    texts: Mapping[str, str] = field(default_factory=dict)  # a ReadText for each file of sums that was read
    placements: Placements | None = None  # of the products of propagators in those files
    found: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # the families that they added
    basis: FoundBasis | None = None  # its masters are preferred to all others

    def __post_init__(self) -> None:
        for number, family in enumerate(self.families, 1):
            self.spelling.problems.setdefault(family.name, number)

    def family(self, name: str | None = None) -> Family:
        for family in self.families:
            if name in (None, family.name):
                return family
        names = [family.name for family in self.families]
        raise Place(str(self.path)).error(
            f"there is no family {quoted(str(name))}; {suggestion(str(name), names, 'families')}"
        )


def load_project(spec: str | Path | Mapping[str, object]) -> Project:
    """The project that a path or a bundled name stands for, or a dict with the keys of a spec file."""
    if isinstance(spec, Mapping):
        families, notes = read_families(tree_of(spec), _UNNAMED)
        return Project(families, Path("spec"), notes=tuple(notes))
    path = Path(spec)
    if isinstance(spec, Inline):
        return _from_file(spec, path)
    if spec == STANDARD_INPUT:
        return _from_file(STANDARD_INPUT, Path(_UNNAMED))
    if os.path.isdir(path) and config_folder(path):
        return _from_kira(path)
    if os.path.exists(path) and not os.path.isdir(path):
        return _from_file(path, path)
    if os.path.isfile(path / _NEATIBP):
        config = path / "config.txt"  # it may name another file
        named = os.path.isfile(config) and "kinematicsFile" in read_text(config, MAX_SPEC_BYTES)
        return load_project(config if named else path / _NEATIBP)
    if local := next(filter(os.path.isfile, (f"{path}{ending}" for ending in YAML_ENDINGS)), None):
        return load_project(local)
    name = str(spec).removesuffix(".yaml")
    if name in bundled_names() and (name == str(spec) or _PAPER_FILES.fullmatch(name)):
        if os.path.isdir(path) and (inside := find_specs(path)):
            raise Place(str(spec)).error(f"this is a folder; name a spec in it, such as {inside[0]}")
        path = _bundled_folder() / f"{name}.yaml"
        families, notes = read_families(read_yaml(path), name)
        if bundled := None if name == str(spec) else name:
            notes.append(f"there is no file {spec} here: taking the bundled topology {name}")
        return Project(families, path, (path,), bundled, notes=tuple(notes))
    if os.path.isdir(path):
        raise Place(str(spec)).error(
            f"this folder has no config/{FAMILIES_FILE}; name a Kira project or a spec file"
        )
    if name in bundled_names():
        raise Place(str(spec)).error(f"no such file; give its path, or write {name} for the bundled topology")
    advice = similar_file(path, bundled_names())
    raise Place(str(spec)).error(f"no such file; {advice} (bundled topologies: {', '.join(bundled_names())})")


def bundled_names() -> list[str]:
    return sorted(path.stem for path in _bundled_folder().glob("*.yaml"))


def find_specs(folder: Path) -> list[Path]:
    """The Kira project that a folder is, or else the specs in it."""
    if config_folder(folder):
        return [folder]
    return list(yaml_files_with(folder, ("loop_momenta", "propagators", "topology", "families")))


def _bundled_folder() -> Path:
    """The folder of the bundled specs: inside the installed package, and beside it in a checkout."""
    package = Path(__file__).resolve().parents[2]
    installed = package / "topologies"
    return installed if installed.is_dir() else package.parent / "topologies"


def _from_file(source: str | Path, path: Path) -> Project:
    """Read a file. Under an ending that does not tell, the text decides between YAML and Mathematica."""
    ending = path.suffix.lower()
    text = read_text(source, MAX_SPEC_BYTES if ending in YAML_ENDINGS else MAX_SCRIPT_BYTES)
    signs = (ending in _MATHEMATICA_ENDINGS) + bool(_MATHEMATICA.search(text))
    if ending not in YAML_ENDINGS and signs > bool(_YAML_KEY.search(text)):
        return _from_mathematica(text, path, origin_of(source))
    if len(text) > MAX_SPEC_BYTES:
        raise too_large(Place(origin_of(source)), MAX_SPEC_BYTES)
    root = parse_yaml(text, origin_of(source))
    keys = set(root.value) if isinstance(root.value, dict) else set()
    if "jobs" in keys:
        return _from_kira(JobFile(path, root))
    if "integralfamilies" in keys or (path.name == "kinematics.yaml" and config_folder(path.parent)):
        return _from_kira(path.parent)
    families, notes = read_families(root, path.stem)
    return Project(families, path, (path,), notes=tuple(notes))


def _from_mathematica(text: str, path: Path, origin: str) -> Project:
    from ibpred.formats.mathematica.programs import read_outline

    try:
        outline = read_outline(text, path, origin)
        families, notes, symbols = outline.build()
    except RecursionError:
        raise Place(origin).error("a statement in it nests too deeply; flatten it") from None
    problems = {} if outline.problem is None else {families[0].name: outline.problem}
    return Project(
        families,
        path,
        files=(path, Path(outline.script.place.origin), *outline.script.files, *outline.files),
        spelling=Spelling(problems, symbols),
        notes=tuple(notes),
        targets=outline.targets,
        stated=outline.stated,
        preferred=outline.preferred,
        unbounded=frozenset(str(each.name.value) for each in outline.families if not each.top_sectors),
    )


def _from_kira(named: Path | JobFile) -> Project:
    from ibpred.formats.kira.project import read_project

    folder = ProjectFolder(named)
    found = read_project(folder, named if isinstance(named, JobFile) else None)
    return Project(
        found.families,
        named.path if isinstance(named, JobFile) else named,
        files=found.files,
        notes=found.notes,
        job=found.job,
        job_files=tuple(each.path for each in folder.job_files),
        unit=found.config.unit,
        choice=found.choice,
    )
