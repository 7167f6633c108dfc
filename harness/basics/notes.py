"""What a run took for granted, and what it warns of."""

from dataclasses import dataclass, field


@dataclass
class Notes:
    """`check` shows all of them. A run leaves out `assumed`, which cannot change its result."""

    assumed: list[str] = field(default_factory=list)
    guessed: list[str] = field(default_factory=list)  # what neither file nor scenario states
    warnings: list[str] = field(default_factory=list)

    def assume(self, text: str) -> None:
        _add(self.assumed, text)

    def guess(self, text: str) -> None:
        _add(self.guessed, text)

    def warn(self, text: str) -> None:
        _add(self.warnings, text)

    def take(self, other: "Notes") -> None:
        _add(self.assumed, *other.assumed)
        _add(self.guessed, *other.guessed)
        _add(self.warnings, *other.warnings)


def _add(known: list[str], *texts: str) -> None:
    known += [text for text in texts if text not in known]
