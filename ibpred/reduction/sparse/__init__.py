"""Large jobs, reduced in the numerators that make the equations shortest. The user never sees those.

`numerators.py` chooses them, and `sweep.py` takes the targets there and the masters back.
"""
