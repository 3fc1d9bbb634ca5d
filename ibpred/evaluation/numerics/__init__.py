"""Linear differential equations to many digits, at the speed of NumPy.

Start at `collocation.py`. It refines the solutions of `rough.py`, with exact residuals in `limbs.py`.
"""
