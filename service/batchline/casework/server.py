"""A service to call, with the credentials for it."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Server:
    """For TLS, set `tls`. `authorities`, `certificate` and `key` are the contents of PEM files."""

    address: str
    """As HOST:PORT."""
    tls: bool = False
    authorities: bytes | None = None
    certificate: bytes | None = None
    key: bytes | None = field(default=None, repr=False)
    token: str = field(default="", repr=False)
    name: str = ""
    """What messages call it, if not by its address."""

    def __str__(self) -> str:
        return self.name or self.address

    @property
    def metadata(self) -> tuple[tuple[str, str], ...]:
        return (("authorization", f"Bearer {self.token}"),) if self.token else ()
