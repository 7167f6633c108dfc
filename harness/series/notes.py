"""What a run assumed, and what it warns of."""

from dataclasses import dataclass, field


@dataclass
class Notes:
    """`check` shows every assumption; a run shows those that could change its result."""

    assumed: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def assume(self, text: str) -> None:
        if text not in self.assumed:
            self.assumed.append(text)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def take(self, other: "Notes") -> None:
        for text in other.assumed:
            self.assume(text)
        for text in other.warnings:
            self.warn(text)
