"""Graded submodules of free modules over a finite field: Groebner bases, cofactors and syzygies."""
