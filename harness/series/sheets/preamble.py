"""What is written above and below a table, as sentences and as keys with values."""

import re
from dataclasses import dataclass, field
from itertools import pairwise

from .shapes import Cell, is_number

MOST_LINES = 300
LONGEST_LINE = 2000
KEY_AND_VALUE = re.compile(r'"?([^:=]{1,60}?)"?\s*[:=]\s*"?(.+?)["}]*')


@dataclass
class Preamble:
    lines: list[str] = field(default_factory=list)
    facts: list[tuple[str, str]] = field(default_factory=list)

    @classmethod
    def of(cls, rows: list[list[Cell]], comments: list[str]) -> "Preamble":
        texts = [[c if isinstance(c, str) else f"{c:g}" for c in row] for row in rows[:MOST_LINES]]
        found = cls([" ".join(filter(None, row))[:LONGEST_LINE] for row in texts])
        found.lines += [line[:LONGEST_LINE] for line in comments[:MOST_LINES]]
        for names, values in pairwise(texts):  # a small table of its own
            if len(names) > 2 < len(values) and not any(map(is_number, names)):
                found.facts += zip(names, values, strict=False)
        found.facts += [(row[0], row[1]) for row in texts if len(row) == 2]
        for line in found.lines:
            parts = (KEY_AND_VALUE.fullmatch(part.strip()) for part in re.split(r"[,;|\t]", line))
            found.facts += [(part[1], part[2]) for part in parts if part]
        return found
