"""Programs are built in the order of names, so the order of a scenario's tables breaks no tie."""

from collections.abc import Callable, Sequence
from typing import Protocol, TypeVar


class Named(Protocol):
    @property
    def name(self) -> str: ...


Part = TypeVar("Part", bound=Named)
Made = TypeVar("Made")


def by_name(parts: Sequence[Part], make: Callable[[Part], Made]) -> list[Made]:
    """Make something of each part in the order of their names; the list is in their own order."""
    order = sorted(range(len(parts)), key=lambda i: parts[i].name)
    made = {i: make(parts[i]) for i in order}
    return [made[i] for i in range(len(parts))]
