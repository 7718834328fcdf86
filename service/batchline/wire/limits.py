"""The largest requests that are accepted. The check is quick, so it comes before all else."""

from google.protobuf.message import Message

from batchline.validate.findings import Findings

MOST_REQUEST_BYTES = 32 * 2**20
MOST_ENTRIES = {
    "tasks": 5_000,
    "materials": 20_000,
    "changeovers": 260_000,
    "orders": 20_000,
    "receipts": 20_000,
    "maintenance": 1_000,
    "downtime": 1_000,
    "pinned": 5_000,
    "in_progress": 1_000,
    "periods": 520,
    "policies": 64,
    "sweeps": 64,
}
MOST_OTHER_ENTRIES = 50_000


def check_size(request: Message) -> None:
    """Raise InvalidInputError if any list in a request is past its limit."""
    findings = Findings()
    _check_lists(findings, request, "")
    findings.raise_faults()


def _check_lists(findings: Findings, message: Message, prefix: str) -> None:
    for field, value in message.ListFields():
        if field.is_repeated:
            limit = MOST_ENTRIES.get(field.name, MOST_OTHER_ENTRIES)
            findings.at_most(prefix + field.name, len(value), limit)
        elif isinstance(value, Message):
            _check_lists(findings, value, f"{prefix}{field.name}.")
