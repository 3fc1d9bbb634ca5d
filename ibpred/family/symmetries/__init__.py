"""Equal sectors, and the symmetries within a sector.

Start at `maps.py`. It finds a map in two steps: `relabellings.py` matches the lines so that the Symanzik
polynomials agree (A. Pak, arXiv:1111.0868), and `shifts.py` looks for a change of momenta that does this,
which numerators need. `isometries.py` supplies its action on the legs. `cuts.py` protects the flow of energy.
`reuse.py` tries the maps found so far before any search.
"""
