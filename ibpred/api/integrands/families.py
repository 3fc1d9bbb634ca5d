"""The families that hold some integrands."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from ibpred.api.inputs import File, Spec, load
from ibpred.api.integrands.inputs import with_integrands
from ibpred.api.result import Result
from ibpred.errors import InputError
from ibpred.formats.context import writer_for
from ibpred.formats.spec.maps import integrand_maps, maps_json
from ibpred.formats.spec.project import Project
from ibpred.formats.spec.writer import family_entry, spec_yaml
from ibpred.phrases import counted


class FoundFamilies(Result):
    """The families that hold some products of propagators, and the map of each product.

    >>> legs = {"loop_momenta": ["l"], "external_momenta": ["p"], "kinematics": {"p^2": "s"}}
    >>> prop, (l, p, m2) = sympy.Function("prop"), sympy.symbols("l p m2")
    >>> found = ibpred.families(legs, prop(l - p) * prop(l, m2))
    >>> found.integrands["prop[l,m2]*prop[l-p]"][0]["momenta"]
    {'l': 'l+p'}
    """

    def __init__(self, project: Project) -> None:
        self._families = project.families
        self._maps = integrand_maps(project.placements) if project.placements else {}

    @property
    def families(self) -> list[dict[str, Any]]:
        """Each with the keys of a spec's entry. Those that the spec already had come first."""
        return list(map(family_entry, self._families))

    @property
    def spec(self) -> str:
        """The text of a spec with these families, which any other function takes as it is."""
        return self.render("yaml")

    @property
    def integrands(self) -> dict[str, list[dict[str, Any]]]:
        """For each product, its pieces as in the JSON. A scaleless one has none."""
        return self._maps

    @property
    def conditions(self) -> dict[str, Any]:
        return {}

    def render(self, format: str = "yaml") -> str:
        """The text that the command writes."""
        writers = {"yaml": spec_yaml(self._families), "json": maps_json(self._families, self._maps)}
        return "".join(writer_for(format, writers))

    def _summary(self) -> str:
        return f"Families of {counted(len(self._maps), 'integrand')}: {len(self._families)}"

    def _formulas(self) -> Iterator[tuple[Any, Any]]:
        return ((f"{x['name']}: {', '.join(x['propagators'])}", None) for x in self.families)


def families(
    spec: Spec,
    amplitudes: File | Iterable[File] = (),
    *,
    prefer: File | None = None,
    verify: bool = False,
    seed: int = 0,
) -> FoundFamilies:
    """Few families that hold the products of propagators. The arguments are those of `ibpred families`.

    >>> legs = {"loop_momenta": ["l"], "external_momenta": ["p"], "kinematics": {"p^2": "s"}}
    >>> prop, (l, p) = sympy.Function("prop"), sympy.symbols("l p")
    >>> ibpred.families(legs, prop(l) * prop(l + p) + prop(l - p) * prop(l - 2 * p) ** 2)
    <Families of 2 integrands: 1>
    """
    options = {"amplitudes": amplitudes, "prefer": prefer, "verify": verify, "seed": seed}
    return FoundFamilies(found_families(load(spec, blank=True), options))


def found_families(project: Project, options: Mapping[str, Any]) -> Project:
    if not options["amplitudes"] and options["prefer"] is None:
        raise InputError("there are no integrands to find families for; give them with --amplitude")
    return with_integrands(project, options, options["verify"])
