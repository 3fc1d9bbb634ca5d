"""The integrals in which the canonical masters are short. Start at `choice.py`."""
