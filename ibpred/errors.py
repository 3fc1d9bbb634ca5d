"""The failures that ibpred reports to its user."""


class IbpredError(Exception):
    """Any failure whose message is meant for the user."""


class InputError(IbpredError):
    """Bad input. The message names the file, the place and the fix. Commands exit with 2."""


class ComputationError(IbpredError):
    """A computation or one of its checks failed. Commands exit with 1."""
