"""A change of momenta that relates two sectors relates many more. Trying it costs far less than a search."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

from ibpred.family.at_point import FamilyAtPoint
from ibpred.family.model import lines
from ibpred.family.symanzik import symanzik_of
from ibpred.family.symmetries.model import SectorMap


class Reusable:
    """A map with numerators, between families that have no spare denominators and no loose cut lines."""

    def __init__(
        self,
        found: SectorMap,
        frames: tuple[FamilyAtPoint, FamilyAtPoint],
        colours: tuple[Sequence[Hashable], Sequence[Hashable]],
    ) -> None:
        """`frames` and `colours` are the source's and the target's."""
        ours, theirs = (symanzik_of(frame).quadrics for frame in frames)
        self._found = found
        self._images = dict(enumerate(found.images(frames[0].size, frames[1])))
        self.terms = sum(map(len, self._images.values()))
        # The denominators that it turns into a single one. Only ordinary propagators count. For those a
        # search would find a map too, so the order of the questions has no say in which sectors are equal.
        self._lines = {}
        for j, image in self._images.items():
            if len(image) == 1 and ours[j].direction:
                ((exponents, factor),) = image.terms().items()
                k = exponents.index(1) if any(exponents) else -1
                if k >= 0 and colours[0][j] == colours[1][k] and factor == ours[j].scale / theirs[k].scale:
                    self._lines[j] = k, factor
        self._movable = sum(1 << j for j in self._lines)

    def between(self, source: int, target: int) -> SectorMap | None:
        if source & ~self._movable or sum(1 << self._lines[j][0] for j in lines(source)) != target:
            return None
        return replace(
            self._found,
            sector=target,
            lines={j: self._lines[j] for j in lines(source)},
            numerators={j: self._images[j] for j in range(len(self._images)) if not source >> j & 1},
        )
