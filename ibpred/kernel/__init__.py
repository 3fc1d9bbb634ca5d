"""The inner loops, in C++. They know numbers modulo primes, and no physics.

`tape/` records arithmetic once, and `replay/` repeats it at many points. `elimination/` solves sparse linear
systems on such a tape, and `user_system/` a system that is given as a whole. `interpolation/` turns the
values into polynomials, and `fractions/` splits their quotients into partial fractions. `sums/` reads long
sums onto a tape. Start at `_native.pyi`, which lists all that `bindings/` offers
to Python.

A replay takes 16 points at a time, and batches its inversions. Points that differ in one input alone, which
is usually d, share the work that does not depend on it.
"""

from ibpred.kernel._native import *  # noqa: F403
