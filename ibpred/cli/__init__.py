"""The command line: options, progress and exit codes.

`--help` and shell completion import these modules, so they import the rest of ibpred only inside functions.
"""

from ibpred.cli.exits import main, run

__all__ = ["main", "run"]
