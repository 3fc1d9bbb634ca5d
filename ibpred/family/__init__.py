"""A family of integrals: its denominators, its sectors, and which of those vanish or are equal.

Start at `model.py`, which holds a family exactly, in the user's symbols. `at_point.py` puts it at a random
point, where all later algebra is done. `sectors.py` finds the sectors that vanish, `pinches.py` those that
do not exist, and `symmetries/` those that are equal. `build.py` makes families from momenta and masses,
and `classes.py` uses it for the paper's topologies.
"""
