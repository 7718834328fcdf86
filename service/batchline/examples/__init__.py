"""Example plants as folders of CSV tables. README.md beside them gives their origin."""

import re
from pathlib import Path

_ROOT = Path(__file__).parent


def example_names() -> list[str]:
    return sorted(tasks.parent.name for tasks in _ROOT.glob("*/tasks.csv"))


def example_path(name: str) -> Path:
    return _ROOT / name


def example_descriptions() -> dict[str, str]:
    """What README.md says that each shows, in its order."""
    listing = (_ROOT / "README.md").read_text("utf-8")
    return dict(re.findall(r"^\| `(.*?)` \| (.*?) \|", listing, re.MULTILINE))
