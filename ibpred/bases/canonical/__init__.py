"""A basis in which the differential equations are dI = eps sum A_k dlog(W_k) I, from the propagators alone.

Nothing is guessed. Along a line through the kinematics and modulo a prime, the canonical masters are the
solution of the linear problems in `line/`. `lift.py` and `exact.py` take that solution to all kinematics and
to the rational numbers. `short/` only makes it short, and `alphabet/` finds its letters.
Start at `search.py`.
"""
