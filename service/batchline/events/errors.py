"""What can go wrong between the service and NATS."""


class NatsUnavailableError(Exception):
    """NATS is down or has no leader. The service reconnects by itself, so try again."""


class NatsStartError(Exception):
    """The embedded server could not start."""


class StateFormatError(Exception):
    """A plant's stored state is of a format that this version cannot read."""
