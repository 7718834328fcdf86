"""Brief forms of names, which keep what tells each from the others."""

import re
from collections import Counter
from collections.abc import Iterable

_WORD = re.compile(r"[^\W_]+(?:[.,]\d+[^\W_]*)?")


def brief_names(names: Iterable[str]) -> dict[str, str]:
    """Each without the words that all the names have. Empty where that leaves nothing to gain."""
    words = {name: _WORD.findall(name) for name in names}
    counts = Counter(word for own in words.values() for word in set(own))
    brief = {
        name: " ".join(w for w in own if counts[w] < len(words)) for name, own in words.items()
    }
    repeats = Counter(brief.values())
    return {
        name: text for name, text in brief.items() if repeats[text] == 1 and len(text) < len(name)
    }
