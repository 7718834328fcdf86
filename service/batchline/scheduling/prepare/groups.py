"""A family's groups as a bit mask, so that a block's common groups are one `&` away."""

from collections.abc import Iterable

from batchline.plant.model import Plant

ANY_GROUP = -1
"""It has a bit in common with every other mask."""


def group_masks(plant: Plant) -> dict[str, int]:
    """The groups of each family that is in any."""
    names = sorted({member.group for member in plant.groups})
    bits = {name: 1 << index for index, name in enumerate(names)}
    return {family: sum(bits[g] for g in groups) for family, groups in plant.groups_of.items()}


def common_mask(masks: Iterable[int]) -> int:
    common = ANY_GROUP
    for mask in masks:
        common &= mask
    return common
