"""Families from the Mathematica files of FIRE, NeatIBP, FeynCalc and LiteRed. Nothing in them is run.

Start at `programs.py`, which picks one of the four readers. `script.py` follows the assignments, `effects.py`
says what the other statements may change, and `rewriting.py` writes out short forms such as `#^2& /@ {..}`.
Each reader then fills in an `Outline`, which `outline.py` turns into families.
"""
