"""A basis in which the differential equations are dI = eps sum A_k dlog(W_k) I, from the propagators alone.

Nothing is guessed. Along a line through the kinematics and modulo a prime, the canonical masters are the
solution of linear problems: `diagonal.py` on each maximal cut, `fuchsian.py` below it, and `eps_factors.py`
for the factors in eps. `lift.py` and `exact.py` take that solution to all kinematics and to the rational
numbers. `choice.py` only makes it short. Start at `search.py`.
"""
