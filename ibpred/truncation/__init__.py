"""The basis in d0 dimensions, usually four: masters that are related once terms of O(eps) are dropped.

Any d0 + 1 momenta are linearly dependent there, so their Gram determinant vanishes. An integral with such a
numerator is O(eps), provided that it is finite (the paper, sections II and III E).

Start at `basis.py`, which removes masters by these identities. `gram.py` lists a sector's identities: the
numerators of `gram_forms.py` and `minors.py` that pass the test of `ibpred.convergence`.
"""
