"""Why a valid request may get no answer."""


class SolveError(Exception):
    """The solver or the service failed, through no fault of the input."""
