"""The decoder's state, which can be wound back, and the edits that it and the moves make."""

from math import inf

from batchline.scheduling.annealing.layout import MOST_ITEMS, NONE, Item, Shop
from batchline.solver.native.dice import drawn_below, next_seed
from batchline.solver.native.kernel import inlined, kernel

# What a rule returns, besides a position from which to decode again.
GO_ON, LEAVE_OUT, GIVE_UP = -1, -2, -3


@inlined
def get(s: Shop, array: int, index: int) -> float:
    return s.state[array + index]


@inlined
def row(s: Shop, array: int, index: int) -> int:
    return int(s.state[array + index])


@inlined
def put(s: Shop, array: int, index: int, value: float) -> None:
    change = s.changes[s.now.changes]
    s.now.changes += 1
    change.index = array + index
    change.value = s.state[array + index]
    s.state[array + index] = value


@kernel
def rewind(s: Shop, position: int) -> None:
    """Back to the state before the item at this position."""
    for number in range(s.now.changes - 1, s.marks[position].changes - 1, -1):
        s.state[s.changes[number].index] = s.changes[number].value
    s.now = s.marks[position]


@inlined
def refresh(s: Shop, item: Item) -> None:
    """Forget what earlier decodings learnt of the item."""
    if item.stamp != s.stamp:
        item.stamp, item.release_h, item.most = s.stamp, 0.0, inf
        item.pusher, item.tries, item.is_waiting = NONE, 0, False
        item.clean_from_h, item.fresh_h, item.stale_h, item.fruitless = -inf, 0.0, inf, 0


@inlined
def touch(s: Shop, first: int, end: int) -> None:
    s.edited_from, s.edited_to = min(s.edited_from, first), max(s.edited_to, end)


@kernel
def insert(s: Shop, position: int, way: int, want: float, flags: int) -> bool:
    """False if the list is full."""
    if s.count + 2 >= MOST_ITEMS:
        return False
    for later in range(s.count, position, -1):
        s.items[later] = s.items[later - 1]
    s.steps += (s.count - position) // 2
    s.count += 1
    item = s.items[position]
    item.way, item.want, item.flags, item.stamp = way, want, flags, NONE
    item.batch = item.tie = 0
    item.pad, item.start_h = 0.0, s.items[position + (position + 1 < s.count)].start_h
    s.edited_to += s.edited_to > position
    touch(s, position, position + 1)
    return True


@kernel
def remove(s: Shop, position: int) -> None:
    s.count -= 1
    for later in range(position, s.count):
        s.items[later] = s.items[later + 1]
    s.edited_to -= s.edited_to > position
    touch(s, position, position)


@kernel
def move_item(s: Shop, source: int, target: int) -> None:
    s.spare_items[0] = s.items[source]
    step = 1 if target > source else -1
    for position in range(source, target, step):
        s.items[position] = s.items[position + step]
    s.items[target] = s.spare_items[0]
    s.steps += abs(target - source) // 2
    touch(s, min(source, target), max(source, target) + 1)


@kernel
def pull(s: Shop, position: int, source: int) -> int:
    """Let a later item go first. GO_ON if there is none, or if it is waiting for this one."""
    if source == NONE:
        return GO_ON
    refresh(s, s.items[source])
    if s.items[source].is_waiting:
        return GO_ON
    s.items[position].is_waiting = True
    move_item(s, source, position)
    return position


@kernel
def send_back(s: Shop, position: int, earlier: int, release_h: float, most: float) -> int:
    """Decode again from an earlier item, which has to start later or be smaller."""
    item = s.items[earlier]
    refresh(s, item)
    item.tries += 1
    if item.tries > s.most_pushes and most == inf:
        # The two wait for each other, so the later one has to go.
        if s.is_strict or position == s.count or s.ways[s.items[position].way].is_fixed:
            return GIVE_UP
        s.items[position].most, item.tries, item.release_h = 0.0, 0, 0.0
    else:
        item.release_h, item.most = max(item.release_h, release_h), min(item.most, most)
    item.pusher = max(item.pusher, position)
    return earlier


@inlined
def random_below(s: Shop, limit: int) -> int:
    s.seed = next_seed(s.seed)
    return drawn_below(s.seed, limit)


@inlined
def random_share(s: Shop) -> float:
    """Above 0, and below 1."""
    return (random_below(s, 1 << 31) + 0.5) / (1 << 31)
