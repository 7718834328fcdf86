"""Example plants as folders of CSV tables. README.md beside them gives their origin."""

from pathlib import Path

_ROOT = Path(__file__).parent


def example_names() -> list[str]:
    return sorted(tasks.parent.name for tasks in _ROOT.glob("*/tasks.csv"))


def example_path(name: str) -> Path:
    return _ROOT / name
