"""Names in messages."""

import difflib
from collections.abc import Iterable

_MOST_NAMES = 8


def listing(names: Iterable[str]) -> str:
    """The first few, and how many more there are."""
    listed = list(names)
    more = f" and {len(listed) - _MOST_NAMES} more" if len(listed) > _MOST_NAMES else ""
    return ", ".join(listed[:_MOST_NAMES]) + more


def near_miss(name: str, known: Iterable[str]) -> str:
    """The known name that this is a slip for, if any. Other programs add names of their own."""
    return "".join(difflib.get_close_matches(name.lower(), list(known), n=1, cutoff=0.8))
