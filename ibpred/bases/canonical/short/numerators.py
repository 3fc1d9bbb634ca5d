"""Numerators that make a sector's corner a canonical master, where no single integral is one.

Written in masters, such an integral is long, since the terms that cancel a propagator are reduced too. But
its numerator is short: it has a low rank, and its coefficients are polynomials that do not depend on eps.
That is a linear ansatz, whose equations are the values of the integrals in the canonical masters.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import combinations_with_replacement

from flint import nmod

from ibpred import progress
from ibpred.bases.canonical.alphabet.odd_letters import radicand
from ibpred.bases.canonical.line.lines import GaveUp, Pencil
from ibpred.bases.canonical.monomials import Monomial, monomials
from ibpred.bases.canonical.normalisation import dotted, first_of_coupled, leading_integral, primitive
from ibpred.bases.canonical.rationals import from_fractions, rationals
from ibpred.bases.canonical.short.candidates import Candidate
from ibpred.bases.canonical.short.numerator_ansatz import (
    AlongLines,
    NumeratorAnsatz,
    NumeratorTerm,
    solutions,
)
from ibpred.bases.canonical.short.survey import Survey
from ibpred.differential.dimensions import MassDimensions

_RANK = 2
_MOST_UNKNOWNS = 10_000


def numerators(survey: Survey, blocks: Sequence[int]) -> dict[int, list[Candidate]]:
    """For each block, some or none of its canonical masters, without their roots and factors in eps."""
    system, found = survey.system, dict[int, list[Candidate]]()
    ansatzes = [each for block in blocks for each in _ansatzes(survey, block)]

    def modular(pencil: Pencil) -> dict[tuple[int, int, NumeratorTerm], nmod]:
        values = AlongLines(Survey(pencil), max(blocks), advance)
        sums = ((k, solutions(each, values)) for k, each in enumerate(ansatzes))
        return {(k, n, term): x for k, rows in sums for n, row in enumerate(rows) for term, x in row.items()}

    terms: dict[tuple[int, int], dict[int, dict[Monomial, Fraction]]] = {}
    with suppress(GaveUp), progress.stage("Finding numerators") as advance:
        for (k, n, (place, monomial)), x in rationals(system, modular, 3).items() if ansatzes else ():
            terms.setdefault((k, n), {}).setdefault(place, {})[monomial] = x
    for (k, _), parts in terms.items():
        integrals = ansatzes[k].integrals
        row = primitive({j: from_fractions(x, system.variables) for j, x in parts.items()}, system.d0)
        total = {integrals[j]: row[j] for j in sorted(row, reverse=True)}
        found.setdefault(ansatzes[k].block, []).append(Candidate("", total))
    return found


def _ansatzes(survey: Survey, block: int) -> Iterator[NumeratorAnsatz]:
    system, places = survey.system, survey.system.blocks[block]
    reducer, first = system.connection.reducer, first_of_coupled(system)[places[0]]
    dimensions = MassDimensions(reducer.families)
    lightest = min(dimensions.symbols[name] for name in system.variables)
    if (
        lightest <= 0
        or len(system.blocks[system.block_of[first]]) > 1
        or not (anchor := dotted(system, first))
    ):
        return
    family = leading_integral(system, places[0])[0]
    _, sector = system.connection.preferred.sector(system.masters[places[0]])
    corner, loops = family.corner(sector).indices, len(family.loop_momenta)
    lowered = (
        x for rank in range(_RANK + 1) for x in combinations_with_replacement(range(len(corner)), rank)
    )
    listed = [family.integral([n - each.count(j) for j, n in enumerate(corner)]) for each in lowered]
    listed.sort(key=lambda each: (each.sector == sector, each.rank, -each.sector.bit_count()))
    held = {system.masters[i] for k in (*system.needs[block], block) for i in system.blocks[k]}
    reduced = zip(listed, reducer.reduce([{each: system.point.one} for each in listed]), strict=True)
    rows = {
        each: {system.places[x]: c for x, c in row.items()}
        for each, row in reduced
        if row and row.keys() <= held
    }
    for parity in sorted({survey.forms[0].parities[i] for i in places}):
        # A coefficient is a polynomial over the root, and the master has no dimension.
        root = dimensions.leading(radicand(system, parity)) / 2 - system.d0 * loops
        needed = [root - dimensions.integral(each) for each in rows]
        with suppress(GaveUp):
            terms = [monomials(dimensions, system.variables, x // lightest, x) for x in needed]
            if 0 < sum(map(len, terms)) <= _MOST_UNKNOWNS:
                yield NumeratorAnsatz(
                    block, parity, list(rows), terms, [*rows.values(), {first: anchor[1]}], loops
                )
