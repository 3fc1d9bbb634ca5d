"""Where a job runs, and where its checkpoints are kept."""

import os
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from ibpred.errors import InputError
from ibpred.resources.limits import most_threads

MAX_JOBS = 4096


@dataclass(frozen=True)
class Resources:
    """The cores, folder, cluster and seed of a job. None of them changes its result."""

    jobs: int | None = None  # None: all the cores that this process may use
    work_dir: Path | None = None
    scheduler: str | None = None
    seed: int = 0  # of the random points
    patience: float = 1  # the search for vectors may cost so many times more than pays at a single point

    @property
    def threads(self) -> int:
        """The cores asked for, as far as the limits on memory leave room for their threads."""
        return int(min(_usable_cores() if self.jobs is None else self.jobs, most_threads()))

    def check(self) -> None:
        """Raises InputError now for what would otherwise fail after the first hard work."""
        if self.jobs is not None and not 1 <= self.jobs <= MAX_JOBS:
            raise InputError(f"jobs {self.jobs}: give a number of cores from 1 to {MAX_JOBS}")
        if self.work_dir is not None:
            from ibpred.resources.store import prepare

            prepare(Path(self.work_dir))
        if self.scheduler is not None:
            from ibpred.resources.cluster import Cluster

            with closing(Cluster(self.scheduler)) as cluster:
                cluster.check_workers()


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


DEFAULT = Resources()
ONE_CORE = Resources(jobs=1)
