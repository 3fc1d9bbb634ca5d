"""Reduction of Feynman integrals to master integrals."""
