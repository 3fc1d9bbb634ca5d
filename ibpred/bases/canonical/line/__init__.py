"""The canonical masters along one line, modulo a prime. Start at `fuchsian.py`."""
