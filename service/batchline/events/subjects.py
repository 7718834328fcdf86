"""The names of subjects and streams."""

import re
from dataclasses import dataclass

from batchline.plant.faults import Fault, InvalidInputError

EVENT_TYPES = ("demand", "receipt", "progress", "downtime", "stock")
PLANT_ID_RULE = "use 1 to 64 ASCII letters, digits, - and _, beginning with a letter or digit"
_INVALID_PLANT = "_invalid"


def is_plant_id(name: str) -> bool:
    """An id is one word of a subject and one key, so it cannot match another plant's."""
    return re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}", name) is not None


def check_plant_id(name: str) -> None:
    if not is_plant_id(name):
        raise InvalidInputError([Fault("plant_id", f"is {name[:80]!r}; {PLANT_ID_RULE}")])


def plant_and_type(subject: str) -> tuple[str, str]:
    _, plant_id, last_word = subject.rsplit(".", 2)
    return plant_id, last_word


@dataclass(frozen=True)
class Names:
    """Services with different prefixes share a NATS server without meeting."""

    prefix: str

    def subject(self, plant_id: str, last_word: str) -> str:
        return f"{self.prefix}.{plant_id}.{last_word}"

    def schedule(self, plant_id: str) -> str:
        return self.subject(plant_id, "schedule")

    def dead_letter(self, plant_id: str) -> str:
        return self.subject(plant_id if is_plant_id(plant_id) else _INVALID_PLANT, "dead-letter")

    def ticket(self, plant_id: str) -> str:
        return f"_{self.subject(plant_id, 'ticket')}"

    @property
    def probe(self) -> str:
        """In the stream of events."""
        return f"_{self.subject('_service', 'probe')}"

    def part(self, plant_id: str) -> str:
        return f"_{self.subject(plant_id, 'part')}"

    def revision(self, plant_id: str, slot: int | str, part: int | str) -> str:
        return f"_{self.subject(plant_id, 'revision')}.{slot}.{part}"

    def stream(self, purpose: str) -> str:
        return f"{self.prefix.replace('_', '__').replace('.', '_')}-{purpose}"
