"""The step between reading a spec and reading sums: families for the products of propagators in them."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from ibpred import progress
from ibpred.api.inputs import listed, refuse_blank
from ibpred.formats.basis_notes import remarked_roots
from ibpred.formats.expressions.languages import PROPAGATOR
from ibpred.formats.inline import Inline, ReadText
from ibpred.formats.source import MAX_LIST_BYTES, MAX_TABLE_BYTES, read_text
from ibpred.formats.spec.objects import tree_of
from ibpred.formats.spec.project import Project
from ibpred.formats.spec.roots import with_roots
from ibpred.jobs.attempts import at_generic_point
from ibpred.phrases import counted


def with_integrands(project: Project, options: Mapping[str, Any], prove: bool = False) -> Project:
    """The project with the families of the `amplitudes` and of `prefer`, and with the latter's roots.

    The checker can `prove` the maps.
    """
    texts: dict[str, ReadText] = {}

    def read(key: str, limit: int) -> list[ReadText]:
        found = []
        for path in map(os.fspath, listed(options.get(key) or ())):
            found.append(text := ReadText(path, read_text(path, limit)))
            if not isinstance(path, Inline):  # a pipe can be read only once
                texts[path] = text
        return found

    def has_propagators(file: ReadText) -> bool:
        return any(x in file.text for x in ("prop", "FAD", "FeynAmp")) and bool(
            re.search(PROPAGATOR, file.text)
        )

    amplitudes, preferred = read("amplitudes", MAX_TABLE_BYTES), read("prefer", MAX_LIST_BYTES)
    files = list(filter(has_propagators, amplitudes)), list(filter(has_propagators, preferred))
    project = replace(project, texts=texts)
    if roots := remarked_roots(preferred[0].text if preferred else ""):
        project = replace(
            project, families=with_roots(project.families, tree_of(roots, f"{preferred[0]}: roots"))
        )
    if any(files):
        from ibpred.formats.amplitudes.placing import with_products

        with progress.stage("Finding families"):
            project = at_generic_point(partial(with_products, project, options.get("family"), *files))
    if project.placements:
        products = counted(len(project.placements.products), "product")
        progress.detail(f"{products} of propagators; new families: {', '.join(project.found) or 'none'}")
    if project.placements and prove:
        from ibpred.integrands.propagators.proof import prove_placed

        prove_placed(project.placements, options.get("seed") or 0)
    return refuse_blank(project)
