"""The square roots, and the letters that hold them. Start at `odd_letters.py`."""
