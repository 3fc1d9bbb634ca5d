"""IBP-generating vectors: those whose IBP identities double no propagator (the paper, section IV).

A vector gives each loop momentum l_i a v_i with polynomial coefficients c, such that for each propagator D_j

    sum over i of v_i . dD_j/dl_i = u_j D_j,    with a polynomial u_j.

In matrix form this is c E = 0, so the vectors are the syzygies of E, which `matrix.py` builds. Irred sets
the propagators to zero. A vector with Irred(c) = 0 is reducible: its identities hold only simpler integrals.
In a reduction, a vector may double a propagator in an integral that vanishes, which keeps it short.

Start at `solvers.py`, which chooses between the ansatz of `graded.py` and the paper's `algorithm1.py` and
`algorithm3.py`. `solutions.py` runs those. `compact.py`, `parametric.py` and `exact.py` are for printing.
"""
