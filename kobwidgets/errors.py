"""The one error that users can mend, and helpers that word it."""

import difflib
from collections.abc import Iterable, Mapping
from typing import Any


class KobError(ValueError):
    """Bad input. The message names the cause and the remedy.

    Where changing an option would help, `remedies` maps a few words on each change to its options.
    """

    def __init__(self, message: str, remedies: Mapping[str, Mapping[str, Any]] | None = None) -> None:
        super().__init__(message)
        self.remedies = dict(remedies or {})


def listing(items: Iterable[object], *, limit: int = 8, last: str = "and") -> str:
    """Join items as prose ("a, b and c"), cut short after `limit`."""
    words = [str(item) for item in items]
    if len(words) > limit:
        return f"{', '.join(words[:limit])} and {len(words) - limit:,} more"
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def counted(count: float, noun: str) -> str:
    """A count with its regular noun: "1 row", "1,084 rows"."""
    return f"{count:,.0f} {noun}{'' if count == 1 else 's'}"


def unknown(kind: str, name: object, known: Iterable[object]) -> KobError:
    """The error for a name that does not exist, with the nearest one that does."""
    names = [str(item) for item in known]
    folded = {item.casefold(): item for item in names}
    near = difflib.get_close_matches(str(name).casefold(), folded, n=1)
    if near:
        return KobError(f'There is no {kind} "{name}". Did you mean "{folded[near[0]]}"?')
    remedy = f"Choose from {listing(names, limit=12, last='or')}." if names else "Leave it out."
    return KobError(f'There is no {kind} "{name}". {remedy}')
