"""How a command ends."""

SUCCESS = 0
FAILURE = 1
BAD_INPUT = 2
INTERRUPTED = 130


class CommandError(Exception):
    """A failure that is not the input's fault, told in one line."""
