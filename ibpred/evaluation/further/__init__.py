"""Further points, reached from earlier ones along the differential equations in the kinematics.

Start at `continuation.py`. A `chart.py` has the equations in the few variables that change. `route.py` finds
a way between two of its points that keeps Feynman's i0, and `carrier.py` takes the masters along it.
"""
