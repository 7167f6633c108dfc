"""The base of every table in a scenario."""

import unicodedata
from collections.abc import Iterable, Mapping
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, model_validator

from fmus.errors import suggest

Number = Annotated[float, Field(allow_inf_nan=False, strict=True)]


def invisible_in(text: str) -> str | None:
    """The name of the first character that looks like a space or like nothing, but is neither."""
    odd = (c for c in text if unicodedata.category(c) in ("Zs", "Cf") and c != " ")
    return next((f"{unicodedata.name(c, 'character').lower()} (U+{ord(c):04X})" for c in odd), None)


class UnknownKeyError(ValueError):
    def __init__(self, key: str, known: Iterable[str]) -> None:
        odd = invisible_in(key)
        super().__init__(
            f"unknown key; {f'remove the {odd} in it' if odd else suggest(key, known)}"
        )
        self.key = key


class Keys(BaseModel):
    """A table in which an unknown key is an error that suggests the nearest one."""

    model_config = ConfigDict(frozen=True, arbitrary_types_allowed=True, defer_build=True)

    @classmethod
    def known_keys(cls, table: Mapping[str, Any]) -> list[str]:
        return list(cls.model_fields)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: Any) -> Any:
        if isinstance(table, Mapping):
            known = cls.known_keys(table)
            for key in table:
                if key not in known:
                    raise UnknownKeyError(str(key), known)
        return table
