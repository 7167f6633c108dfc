"""Version 2 of the dispatcher's state. What a release has written must load in every later one.

Times are in seconds since 1970, and each stands for the step that begins then. Storages and buses
go by their names, and units, sensors and peak charges by their keys. Powers are in kW.
"""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from fmus.errors import InputError

FORMAT_VERSION = 2

Vector = Annotated[list[float], Field(min_length=1)]
"""The states of a storage. One that has a single level has that alone, in kWh."""
Rows = dict[str, list[float]]
"""A value for each step."""
Blocks = dict[str, Any]
"""An entry for each rule with a memory, under its `name`, of its own `state_type`."""


class Part(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, defer_build=True)


class Record(Part):
    """Of a storage that is not planned exactly, in kWh at its lower and its upper limit."""

    time: int
    level: float
    drift: tuple[float, float]
    refusal: tuple[float, float]
    proven: tuple[float, float]


class Store(Part):
    start: Vector  # in the first call; its target follows from that
    measured: Vector  # in the last call
    expected: Vector  # after the step of that call
    refill_price: float  # per kWh
    lacking: float  # kWh, of its target, at the end of the last plan
    records: list[Record] = Field(default_factory=list)  # before the last call, and after it


class Steps(Part):
    time: int  # of the first
    units: Rows
    on: Rows
    q_in: Rows = Field(default_factory=dict)  # a row that is left out is 0
    q_out: Rows = Field(default_factory=dict)
    unmet: Rows = Field(default_factory=dict)
    surplus: Rows = Field(default_factory=dict)
    unknown: list[str] = Field(default_factory=list)  # units whose flow nobody has told


class Estimate(Part):
    peaks: dict[str, float]  # that are expected
    due: int  # when they and the refill prices are estimated anew
    known_from: int  # no values are known before then


class Plan(Part):
    scenario: str  # a digest of all that it rests on
    steps: Steps
    states: dict[str, list[Vector]]  # of each storage, after each step
    replan_at: int
    branch_at: int  # until then, the next plan builds on its choices
    exact_until: int  # until then, it was made on the true values
    is_whole_run: bool
    is_found: bool
    is_late: bool
    peaks: dict[str, list[float]]  # in each period of the timeline
    choices: dict[str, list[float | None]]  # by binary; null where it is open
    temperatures: Rows  # degC
    prices: dict[str, list[float | None]]  # per kWh, by bus; null where no more can be had


class Forecast(Part):
    time: int
    values: list[float | Literal["inf"] | None]  # null where the caller has given none


class State(Part):
    format_version: Literal[2]
    plant: dict[str, str]  # what it must have in common with a scenario, in words
    origin: int  # of its timeline
    timezone: str | None  # of an open end
    stores: dict[str, Store]
    start_temperatures: dict[str, float]  # degC
    decided: Steps  # the step of the last call
    blocks: Blocks  # at the start of that step
    before: Steps  # the step before it, which a repeated call may correct
    blocks_before: Blocks | None  # at the start of that one; null after the first call
    silences: dict[str, tuple[float, float, float]] = Field(default_factory=dict)
    """By unit: the kW asked of it in that one, and its seconds of silence before and after."""
    estimate: Estimate
    plan: Plan | None
    forecasts: dict[str, Forecast]


@contextmanager
def refusing_damage() -> Iterator[None]:
    """Around code that reads a state. Its parts may be well formed, and yet not fit together."""
    try:
        yield
    except InputError:
        raise
    except (ValueError, LookupError) as error:
        place = error.errors()[0]["loc"] if isinstance(error, ValidationError) else ()
        place = error.args if isinstance(error, KeyError) else place
        where = f" at {'.'.join(map(str, place))}" if place else ""
        raise InputError(
            f"state: it is no dispatcher's state, or is damaged{where}; "
            "give what `state()` returned, or start without one"
        ) from None


def check_plant(saved: Mapping[str, str], ours: Mapping[str, str]) -> None:
    for key in {**ours, **saved}:
        if (was := saved.get(key)) != (now := ours.get(key)):
            raise InputError(
                f"state: it belongs to another plant, where {key} is {was or 'absent'} and not "
                f"{now or 'absent'}; start without a state"
            )


def written(values: list[float | None]) -> list[float | Literal["inf"] | None]:
    """Those of a forecast. JSON has no number for a capacity without limit."""
    return ["inf" if value == math.inf else value for value in values]
