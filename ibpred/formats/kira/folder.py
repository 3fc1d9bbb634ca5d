"""Where a project lies, and the job files in it."""

import os
from contextlib import suppress
from pathlib import Path

from ibpred.errors import InputError
from ibpred.formats.kira import keys
from ibpred.formats.yaml_tree import Fields, Node, read_yaml, yaml_files_with
from ibpred.records import record

FAMILIES_FILE = "integralfamilies.yaml"


@record
class JobFile:
    """A job file as it stands. Its mistakes are skipped here, and reported by `read_job` if it is used."""

    path: Path
    root: Node

    def jobs(self, *kinds: str) -> list[Fields]:
        """The keys of each job of these kinds."""
        listed = self.root.lenient()["jobs"].value
        items = [item.lenient() for item in listed] if isinstance(listed, list) else []
        return [body.lenient() for item in items for kind, body in item.items() if kind in kinds]

    @property
    def reductions(self) -> list[Fields]:
        return self.jobs(*keys.REDUCTIONS)


def writes_equations(job: Fields) -> bool:
    return job["generate_input"].is_on or job["run_initiate"].value == "input"


def config_folder(folder: Path) -> Path | None:
    return next((each for each in (folder / "config", folder) if os.path.isfile(each / FAMILIES_FILE)), None)


class ProjectFolder:
    """The folder that paths count from, with its config/ and its job files.

    Kira takes the current folder for it. `as_kira` does so too if there is a project; otherwise the folder
    that is `named`, or that of the job file, comes first.
    """

    def __init__(self, named: Path | JobFile, as_kira: bool = False) -> None:
        folders = [named] if isinstance(named, Path) else [named.path.parent, Path()]
        self.candidates = folders[::-1] if as_kira else folders
        configs = list(filter(None, map(config_folder, self.candidates)))
        self.config, self.is_one_of_two = next(iter(configs), None), len({x.resolve() for x in configs}) > 1
        self.home = _above(self.config) if self.config else folders[0]
        # The job file's own folder may hold the other jobs, unless it is another project.
        searched = {each.resolve(): each for each in (folders[0], self.home)[self.is_one_of_two :]}
        self.job_files = [
            JobFile(*found) for each in searched.values() for found in yaml_files_with(each, ["jobs"]).items()
        ]

    def with_equations(self, job: JobFile) -> JobFile | None:
        """The job file that names a user's equations: `job`, or if that only exports, the one run before."""
        if job.jobs(keys.SYSTEM_JOB):
            return job
        if job.reductions or "jobs" not in job.root.lenient():
            return None
        # A job that only writes equations leaves nothing to export.
        if not all(writes_equations(x) for each in self.job_files for x in each.jobs("reduce_sectors")):
            return None
        systems = [each for each in self.job_files if each.jobs(keys.SYSTEM_JOB)]
        return systems[0] if len(systems) == 1 else None


def has_own_equations(spec: str) -> bool:
    """Whether this is a job file on a user's own equations. Its mistakes are left to its reader."""
    with suppress(InputError):
        if os.path.isfile(spec) and "jobs" in (root := read_yaml(spec)).lenient():
            file = JobFile(Path(spec), root)
            return ProjectFolder(file).with_equations(file) is not None
    return False


def _above(config: Path) -> Path:
    """The folder that holds config/. The two files may also lie in the project's folder itself."""
    if config.resolve().name != "config":
        return config
    return config.parent if config.name else Path("..")
