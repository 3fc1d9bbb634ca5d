"""Whether an integral converges in Feynman parameters, with any dots and numerator, in any dimension.

Start at `regions.py`, which counts powers on the facets of the Newton polytope of U + F. Those are all the
divergences unless terms of F cancel, which `landau.py` looks for.
"""
