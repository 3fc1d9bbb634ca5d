"""A project with the families that the products of propagators in some files need."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from ibpred import progress
from ibpred.algebra.generic import GenericPoint
from ibpred.errors import InputError
from ibpred.family.build import with_symbols
from ibpred.family.model import Family
from ibpred.formats.amplitudes.first_pass import Blame, products_in
from ibpred.formats.amplitudes.reader import AmplitudeText
from ibpred.formats.crossings import possible_crossings
from ibpred.formats.expressions.expression import limited
from ibpred.formats.integrals import Integrals
from ibpred.formats.preferred import preferred_products
from ibpred.formats.spec.project import Project
from ibpred.formats.spec.writer import family_entry
from ibpred.integrands.propagators.model import Product, loop_momenta_of, mass_symbols
from ibpred.integrands.propagators.pieces import ProductSplitter, SplitProduct
from ibpred.integrands.propagators.placing import Placements
from ibpred.integrands.propagators.search import FamilySearch
from ibpred.integrands.propagators.sectors import LegMap
from ibpred.phrases import counted

_MOST_CROSSED = 4  # independent legs. Five have 720 crossings, which would take longer than they save.


def with_products(
    project: Project, only: str | None, amplitudes: Sequence[str], prefer: Sequence[str], point: GenericPoint
) -> Project:
    """With `only`, every product must lie in that family."""
    found: dict[Product, Blame] = {}
    for path in amplitudes:
        for product, blame in products_in(AmplitudeText(path, project, project.families), point):
            found.setdefault(product, blame)
    for path in prefer:
        found = (
            dict(preferred_products(path, project.families, project.spelling.symbols, mass_symbols(found)))
            | found
        )
    if not found:
        return project
    loops = loop_momenta_of(project.families)
    kinematics = with_symbols(project.families[0].kinematics, loops, limited(mass_symbols(found)))
    splitter = ProductSplitter(loops, kinematics)
    products = _split(found, splitter)
    forms = {piece.lines for split in products.values() for piece in split.pieces if not piece.vanishes}
    own = [replace(each, kinematics=kinematics) for each in project.families if each.denominators]
    holders = own if only is None else [project.family(only)]
    search = FamilySearch(forms, own, holders, _crossings(own, splitter.pools(forms)), splitter, point)
    new = search.families[len(own) :]
    placements = Placements(products, search.homes, splitter, Integrals(search.families).family)
    for product, blame in found.items() if only and new else ():
        if any(each.family.name.startswith(tuple(x.name for x in new)) for each in placements.of(product)):
            raise blame(f"the propagators are no sector of {only}; leave out --family")
    _note_fewer_loops(products.values(), project.families)
    entries = {**project.found, **{each.name: family_entry(each) for each in new}}
    return replace(project, families=search.families, placements=placements, found=entries)


def _split(found: Mapping[Product, Blame], splitter: ProductSplitter) -> dict[Product, SplitProduct]:
    products = {}
    for product, blame in found.items():
        try:
            products[product] = splitter.split(product)
        except InputError as error:
            raise blame(str(error)) from None
    return products


def _crossings(given: Sequence[Family], pools: Iterable[Family]) -> list[LegMap]:
    """The crossings that change the mass of no line, whether of a family or of a product."""
    families = [*given, *pools]
    is_small = families and len(families[0].kinematics.basis) <= _MOST_CROSSED
    return list(map(LegMap, [None, *(possible_crossings(families) if is_small else ())]))


def _note_fewer_loops(products: Iterable[SplitProduct], families: Sequence[Family]) -> None:
    least = min(len(family.loop_momenta) for family in families)
    if count := sum(len(each.loops) < least for each in products):
        progress.note(
            f"{counted(count, 'product')} of propagators with fewer than {least} loop momenta: each is "
            "integrated over just those that it holds"
        )
