"""Version 1 of the dispatcher's state, as far as it is needed to make version 2 of it.

Its lists go by the order of the scenario's tables, and its steps are counted from its `origin`.
Its plan is not taken over, as nothing in it shows what that plan rests on.
"""

from dataclasses import replace
from typing import Any

from pydantic import BaseModel, ConfigDict

from fmus.errors import InputError

from ...network import Network
from . import schema


class _Part(BaseModel):
    model_config = ConfigDict(defer_build=True)


class _History(_Part):
    peaks: list[list[float]]
    on: list[bool]
    steps_in_state: list[int]


class _Estimate(_Part):
    peaks: list[float]
    prices: list[float]
    due: int
    known_from: int


class _LastPlan(_Part):
    lacking: dict[str, float]


class _Inner(_Part):
    start_levels: dict[str, tuple[float, float, float]]
    start_temperatures: dict[str, float]
    history: _History
    estimate: _Estimate
    last_plan: _LastPlan


class _Step(_Part):
    number: int
    flows: list[float]
    on: list[float]


class _Fed(_Part):
    first: int
    values: list[float | None]


class State(_Part):
    plant: dict[str, str]
    origin: int
    zone: str | None
    periods: list[int]
    inner: _Inner
    decided: _Step
    before: _Step
    earlier: _History | None
    levels: list[float]
    expected: list[float]
    fed: dict[str, _Fed]

    @property
    def timezone(self) -> str | None:
        return self.zone

    @property
    def forecasts(self) -> dict[str, _Fed]:
        return self.fed


def migrated(old: State, network: Network, plant: dict[str, str]) -> schema.State:
    """For a network, whose `plant` in words must be the state's."""
    ours = {key: text for key, text in plant.items() if not key.endswith(".monthly_peak_price")}
    schema.check_plant(old.plant, ours)
    if list(ours) != list(old.plant):
        raise InputError("state: its plant has its tables in another order; put them back")
    names, inner, charges = network.row_names, old.inner, [charge for _, charge in network.charges]

    def time(step: int) -> int:
        return old.origin + step * network.timeline.step

    def steps(step: _Step, are_zeros_known: bool) -> schema.Steps:
        units = {key: [kw] for key, kw in zip(names["units"], step.flows, strict=True)}
        on = {key: [on] for key, on in zip(names["on"], step.on, strict=True)}
        unknown = [] if are_zeros_known else [key for key, [kw] in units.items() if not kw]
        return schema.Steps(time=time(step.number), units=units, on=on, unknown=unknown)

    def blocks(history: _History) -> dict[str, Any]:
        peaks = {}
        for charge, first, by_period in zip(charges, old.periods, history.peaks, strict=True):
            label = replace(charge, first_period=first).label
            peaks[charge.key] = {label(period): kw for period, kw in enumerate(by_period) if kw}
        units = zip(names["on"], history.on, history.steps_in_state, strict=True)
        return {"commitment": {key: {"on": on, "steps": n} for key, on, n in units}, "peaks": peaks}

    stores = zip(names["q_in"], old.levels, old.expected, inner.estimate.prices, strict=True)
    return schema.State(
        format_version=2,
        plant=plant,
        origin=old.origin,
        timezone=old.zone,
        stores={
            name: schema.Store(
                start=[inner.start_levels[name][0]],
                measured=[level],
                expected=[expected],
                refill_price=price,
                lacking=inner.last_plan.lacking.get(name, 0.0),
            )
            for name, level, expected, price in stores
        },
        start_temperatures=inner.start_temperatures,
        decided=steps(old.decided, are_zeros_known=True),
        blocks=blocks(inner.history),
        before=steps(old.before, are_zeros_known=False),
        blocks_before=blocks(old.earlier) if old.earlier else None,
        estimate=schema.Estimate(
            peaks={c.key: kw for c, kw in zip(charges, inner.estimate.peaks, strict=True)},
            due=time(inner.estimate.due),
            known_from=time(inner.estimate.known_from),
        ),
        plan=None,
        forecasts={
            key: schema.Forecast(time=time(fed.first), values=schema.written(fed.values))
            for key, fed in old.fed.items()
        },
    )
