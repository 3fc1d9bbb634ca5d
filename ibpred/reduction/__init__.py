"""From identities to masters and tables, by Laporta's algorithm taken one sector at a time.

Start at `reducer.py`. `system.py` knows what reduces each sector, and `sweep.py` takes the targets down
through the sectors. `one_sector/` does the work in each, `masters/` fixes the basis, and `table.py` makes the
result exact. `sparse/` gives a large job better numerators.

The kernel solves a sector's equations rank by rank. At the end it substitutes either the masters upwards or
the targets downwards, whichever takes fewer multiplications.
"""
