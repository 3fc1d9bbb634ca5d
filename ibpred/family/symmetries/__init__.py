"""Equal sectors, and the symmetries within a sector.

Start at `maps.py`. It finds a map in two steps: `relabellings.py` matches the lines so that the Symanzik
polynomials agree (A. Pak, arXiv:1111.0868), and `shifts.py` looks for a change of momenta that does this,
which numerators need. `isometries.py` supplies its action on the legs. `cuts.py` protects the flow of energy.
`reuse.py` tries the maps found so far before any search.

A line may turn only into one with the same i0, and a retarded or a cut quadratic one only into one whose
energy flows the same way. A linear line may take a factor, as 1/(D - i0) is -1/(-D + i0), and a line without
an i0 any factor. A cut linear line is an even delta function, so a change of its sign brings a further -1.
A map that keeps only the span of such lines holds without dots on them, and so just relates masters.
"""
