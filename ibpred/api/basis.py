"""The catalogue of planar two-loop masters."""

import json
from collections.abc import Iterable, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from random import Random
from typing import Any

from ibpred import __version__, progress
from ibpred.catalogue.diagrams import Diagram, diagrams
from ibpred.catalogue.entry import Entry, examine
from ibpred.errors import ComputationError
from ibpred.formats.catalogue import entry_from_record, entry_record, write_catalogue
from ibpred.jobs.attempts import at_generic_point
from ibpred.resources.settings import Resources
from ibpred.resources.store import Store
from ibpred.resources.workers import in_parallel
from ibpred.vectors.graded import graded_solver

# A later release may know more Gram identities, so it does not take over an earlier one's entries.
_CHECKPOINTS = f"catalogue 1, ibpred {__version__}".encode()


class Catalogue:
    """Planar two-loop diagrams with their masters.

    >>> {entry["status"] for entry in ibpred.basis(max_legs=2).entries} >= {"irreducible", "scaleless"}
    True
    """

    def __init__(self, entries: Sequence[Entry]) -> None:
        self._entries = entries

    @property
    def entries(self) -> list[dict[str, Any]]:
        """Each diagram with its masters, as in the JSON."""
        return list(map(entry_record, self._entries))

    def render(self, format: str = "text") -> str:
        """The text that the command writes."""
        return "".join(write_catalogue(self._entries, format))

    def __repr__(self) -> str:
        return f"<Catalogue of {len(self._entries)} diagrams>"


def basis(
    *,
    max_legs: int | None = None,
    topologies: str | Iterable[str] = (),
    jobs: int | None = None,
    work_dir: str | Path | None = None,
    seed: int = 0,
) -> Catalogue:
    """The planar two-loop catalogue. The arguments are the options of `ibpred basis`.

    >>> ibpred.basis(max_legs=2)
    <Catalogue of 10 diagrams>
    """
    wanted = diagrams(max_legs, [topologies] if isinstance(topologies, str) else list(topologies))
    resources = Resources(jobs, None if work_dir is None else Path(work_dir))
    resources.check()
    store = Store(resources.work_dir, _CHECKPOINTS) if resources.work_dir else None
    found = _resumed(store, wanted) if store else {}
    missing = [diagram for diagram in wanted if diagram not in found]
    results = in_parallel(partial(_confirmed, seed=seed), missing, resources.threads)
    with progress.stage("Counting masters", len(missing)) as advance, closing(results):
        for entry in results:
            found[entry.diagram] = entry
            if store:
                store.save(str(entry.diagram), json.dumps(entry_record(entry)).encode())
            advance(1)
    return Catalogue([found[diagram] for diagram in wanted])


def _resumed(store: Store, wanted: Sequence[Diagram]) -> dict[Diagram, Entry]:
    saved = {diagram: store.load(str(diagram)) for diagram in wanted}
    return {diagram: entry_from_record(json.loads(data)) for diagram, data in saved.items() if data}


def _confirmed(diagram: Diagram, seed: int) -> Entry:
    """The diagram's entry. Vectors at one point and Laporta's IBPs at another must agree on it."""
    rng = Random(f"{seed} {diagram}")
    try:
        with progress.reporting(progress.Reporter()):
            first, second = (
                at_generic_point(partial(examine, diagram, solver), rng.getrandbits(64))
                for solver in (graded_solver, None)
            )
    except ComputationError as error:
        raise ComputationError(f"{diagram}: {error}") from None
    if first != second:
        raise ComputationError(f"{diagram}: the two methods give different masters at their two points")
    return first
