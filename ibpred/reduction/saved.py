"""What --work-dir keeps of a reduction's set-up: the sectors' masters, and the program that reduces the
targets.

Each record is JSON, which for a program is followed by a zero byte and the bytes of kernel/tape/stored.cpp.
A project is known by its exact families, and sums of integrals by their values modulo a prime that the
project and the sums decide.

Format 1 knew both by their values modulo one fixed prime, where different problems may agree. Its records
serve only after a test at a fresh prime.
"""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from ibpred.algebra.rational import RationalFunction
from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.model import Family, Integral
from ibpred.family.symmetries.cuts import mixable_cut_lines
from ibpred.kernel import Number
from ibpred.kinematics.model import DIMENSION
from ibpred.reduction.rows import Row

FORMAT = 2  # part of each problem's name, so records of a later format are not even opened
_SINCE_FORMAT_2 = re.compile(r"\+[0-9a-f]{64}")  # in the name of a record


class Saved:
    """The records of one project. Without a folder nothing is kept, and all is computed."""

    def __init__(self, work_dir: Path | None, frames: Sequence[FamilyAtPoint], choices: object) -> None:
        """`choices` has all else that the masters depend on."""
        self._point = point = frames[0].point
        self._store = self._older = None
        if work_dir is None:
            return
        from ibpred.algebra.reconstruction.checkpoints import fingerprint_of  # slow, for a small job
        from ibpred.resources.store import Store

        if any(map(mixable_cut_lines, frames)):  # records from before such symmetries may have spare masters
            choices = [choices, "mixed cuts"]
        numbers = [[point.number(x) for x in _functions(frame.family)] for frame in frames]
        described = [
            [_options(frame.family), len(frame.gram), fingerprint_of(point, each)]
            for frame, each in zip(frames, numbers, strict=True)
        ]
        self._numbers = [frames[0].d, *(x for each in numbers for x in each)]  # all that name a record
        self._exact = json.dumps([described, [list(map(str, _functions(frame.family))) for frame in frames]])
        values = fingerprint_of(point, self._numbers, self._exact)  # the point may fix some symbols
        self._store = Store(work_dir, json.dumps(["set-up", FORMAT, choices, self._exact, values]).encode())
        self._older = Store(work_dir, json.dumps(["set-up", 1, choices, described]).encode())

    def name(self, *lists: Iterable[Mapping[Integral, Number]]) -> str:
        """The part of a record's name that stands for these sums of integrals."""
        if not self._store:
            return ""
        from ibpred.algebra.reconstruction.checkpoints import fingerprint_of
        from ibpred.resources.store import digest

        rows = [list(each) for each in lists]
        numbers = [x for each in rows for row in each for x in row.values()]
        self._numbers += numbers
        text = json.dumps(
            [[[list(row) for row in each] for each in rows], fingerprint_of(self._point, numbers)]
        )
        return f"{digest(text).hex()}+{fingerprint_of(self._point, numbers, self._exact + text)}"

    def load(self, name: str) -> Any:
        data = self._load(name)
        return None if data is None else json.loads(data)

    def save(self, name: str, value: Callable[[], object]) -> None:
        if self._store:
            self._store.save(name, json.dumps(value()).encode())

    def rows(self, name: str, compute: Callable[[], list[Row]]) -> list[Row]:
        """The rows of an earlier run, put onto this run's tape; or else new ones, which are kept."""
        if not self._store:
            return compute()
        point = self._point
        if (data := self._load(name)) is not None:
            text, _, code = data.partition(b"\0")
            header = json.loads(text)
            del data
            numbers = iter(point.tape.restore(code, [point.symbol(each) for each in header["inputs"]]))
            masters = integrals(header["masters"])
            return [{masters[i]: next(numbers) for i in row} for row in header["rows"]]
        rows = compute()
        places = {master: i for i, master in enumerate(dict.fromkeys(m for row in rows for m in row))}
        header = {
            "inputs": point.inputs,
            "masters": list(places),
            "rows": [[places[m] for m in row] for row in rows],
        }
        code = point.tape.store([x for row in rows for x in row.values()])
        self._store.save(name, json.dumps(header).encode() + b"\0", code)
        return rows

    def _load(self, name: str) -> bytes | None:
        if not self._store or not self._older:
            return None
        data = self._store.load(name)
        return self._older.load(_SINCE_FORMAT_2.sub("", name), self._is_ours) if data is None else data

    def _is_ours(self, data: bytes) -> bool:
        """Whether a record of format 1 is of this problem, and not of one that only has its fingerprint."""
        from ibpred.algebra.reconstruction.checkpoints import agreements_hold

        programs = [(self._point.tape.store(self._numbers), self._point.inputs)]
        text, _, code = data.partition(b"\0")
        if code:
            programs.append((code, json.loads(text)["inputs"]))
        return DIMENSION in self._point.inputs and agreements_hold(programs)  # format 1 had d free


def integrals(stored: Iterable[Any]) -> list[Integral]:
    return [Integral(family, tuple(indices)) for family, indices in stored]


def _functions(family: Family) -> list[RationalFunction]:
    """All that defines the family's legs and denominators, however the spec writes them."""
    kinematics, denominators = family.kinematics, family.denominators
    rows = [
        *kinematics.momenta.values(),
        [each.constant for each in denominators],
        *kinematics.gram,
        *(each.coefficients for each in denominators),
    ]
    return [x for row in rows for x in row]


def _options(family: Family) -> dict[str, str]:
    """The family's other fields. Those that a later release adds change nothing unless they are used."""
    return {
        each.name: repr(value)
        for each in fields(family)
        if each.name not in ("kinematics", "denominators")
        and (value := getattr(family, each.name)) not in (each.default, {})
    }
