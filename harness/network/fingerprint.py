"""A digest of all that a network holds, by which a plan can tell that its scenario has changed.

It walks the network and the scenario themselves, so a new key counts with no word here. The
scenario has the numbers inside a formula, and the network has what was read from files.
"""

import dataclasses
import hashlib
from collections.abc import Iterator, Mapping
from datetime import date, tzinfo
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel

from components import Slave
from fmus.own.source import model_key

from ..scenario.schema import Scenario
from .parts import Network


def fingerprint(network: Network, scenario: Scenario | None = None) -> str:
    digest = hashlib.sha256()
    for part in _parts([network, scenario]):
        digest.update(len(part).to_bytes(8) + part)
    return digest.hexdigest()[:32]


def _parts(node: Any) -> Iterator[bytes]:
    """The same in any process, as pickled bytes are not."""
    if isinstance(node, np.ndarray | bytes):
        yield node if isinstance(node, bytes) else node.tobytes()
    elif isinstance(node, str | int | float | np.generic | date | tzinfo | None):
        yield str(node).encode()
    elif isinstance(node, pd.Series):
        yield b""  # the network has its values
    elif isinstance(node, type) and issubclass(node, Slave):
        yield model_key(node).encode()
    elif callable(node):  # a block or a formula
        yield getattr(node, "__qualname__", "").encode()
    else:
        children = _children(node)
        yield b"%d" % len(children)
        for child in children:
            yield from _parts(child)


def _children(node: Any) -> list[Any]:
    if dataclasses.is_dataclass(node):
        return [getattr(node, field.name) for field in dataclasses.fields(node)]
    if isinstance(node, Mapping):
        return list(node.items())
    if isinstance(node, frozenset):
        return sorted(node)
    return list(node if isinstance(node, list | tuple | BaseModel) else vars(node).items())
