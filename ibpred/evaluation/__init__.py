"""Values of integrals, by auxiliary mass flow (Liu and Ma, arXiv:2107.01864 and 2201.11669).

A line gets the squared mass eta. At eta = -i infinity the integrals factorise into simpler ones, and their
differential equation leads from there to eta = 0. This is done at several rational d, and fitted in eps.

Start at `sums.py`, which puts the point into the families (`point.py`), and has `fit.py` fit a series to the
values that `sampling.py` collects. The sums are made of `summands.py`, and `reduced.py` has them in masters.
`flow.py` has one flow, and the recursion to simpler `diagrams.py`. `further/` reaches further points without.

A flow has four steps: `system.py` finds the equation, `boundary.py` its solution at infinity, `transport.py`
follows the `path.py`, and `origin.py` takes the limit. `quotients.py`, `frobenius.py` and `numerics/` are
their arithmetic. `linear.py` makes linear lines quadratic, and `poles.py` tells the fit what to expect.
"""
