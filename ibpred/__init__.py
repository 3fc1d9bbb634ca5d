"""Reduce multi-loop Feynman integrals to master integrals, after Gluza, Kajda and Kosower."""

__version__ = "0.1.0"
