"""The plant for someone who owns the controller, as a Gymnasium environment."""

import math
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fmus.errors import InputError

from ..dispatch.dispatcher import Block, Controlled, Observation
from ..loop import Loop
from ..network import Effort
from ..results.result import Result
from ..scenario.load import Source, open_scenario
from ..simulation import Simulation

try:
    import gymnasium
except ImportError:
    raise ImportError('harness.Environment needs Gymnasium; pip install "thermofmu[gym]"') from None

Vector = NDArray[np.float32]
LARGEST = float(np.finfo(np.float32).max)


class Environment(gymnasium.Env[Vector, Vector]):
    """One episode is the scenario's whole period, on the FMUs and booked as a run is.

    An action has a number for each of `stores`: 1 charges with its `q_in_max`, and -1 discharges
    with its `q_out_max`. With no such limit it is the power that moves the capacity in one step.
    The reward is minus the step's cost, less `unmet_price` for each kWh that is unmet.

    `observation_names` tells what is in an observation, and `observation` has the same by name.
    `scenario`, `overrides`, `native`, `effort` and `blocks` are as for `run`. It draws nothing.
    """

    def __init__(
        self,
        scenario: Source,
        overrides: Mapping[str, Any] | None = None,
        *,
        unmet_price: float = 0.0,
        render_mode: None = None,
        native: bool = False,
        effort: Effort | None = None,
        blocks: Sequence[type[Block]] = (),
    ) -> None:
        if not 0 <= unmet_price < math.inf:
            raise InputError(f"unmet_price: {unmet_price!r} is not allowed; give a price per kWh")
        if render_mode is not None:
            raise InputError(f"render_mode: {render_mode!r} is not offered; leave it out")
        document = open_scenario(scenario)
        with document.blamed():
            self._simulation = Simulation(
                document.with_overrides(overrides or {}), native, None, effort, blocks
            )
        self._network = network = self._simulation.network
        if not network.storages:
            raise InputError(
                f"{document.name}: no storage is built, so there is nothing to control"
            )
        self.unmet_price, self._stack = unmet_price, ExitStack()
        self.stores = [storage.name for storage in network.storages]
        self._varying = [key for key, signal in network.signals.items() if signal.varies]
        self._investment = network.outlay().cost / network.timeline.count  # of one step
        self._start()
        self.observation_names = self._names()
        self.action_space = gymnasium.spaces.Box(-1.0, 1.0, (len(self.stores),), np.float32)
        shape = (len(self.observation_names),)
        self.observation_space = gymnasium.spaces.Box(-LARGEST, LARGEST, shape, np.float32)

    def _start(self) -> None:
        self.close()
        with self._simulation.document.blamed():
            self._plant, self._ledger = self._simulation.open_plant(self._stack)
        self._is_open = True
        self._answer = answer = dict.fromkeys(self.stores, 0.0)
        self._controlled = Controlled(self._network, lambda _: answer)
        self._loop = Loop(self._controlled, self._plant, self._ledger)
        self.observation: Observation = self._controlled.observe(self._loop.readings)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Vector, dict[str, Any]]:
        """Nothing in the plant is random, so every episode meets the same."""
        super().reset(seed=seed)
        self._start()
        return self._vector(), {}

    def step(self, action: Vector) -> tuple[Vector, float, bool, bool, dict[str, Any]]:
        """The info has the step's `cost` and `unmet_kwh`. The last step is truncated."""
        if not self._is_open:
            raise InputError("the environment is closed; call reset()")
        if self._loop.is_done:
            raise InputError("the episode has ended; call reset()")
        shares = np.asarray(action, dtype=float).ravel().tolist()
        if len(shares) != len(self.stores) or not all(map(math.isfinite, shares)):
            raise InputError(
                f"action: {action!r:.60} is not allowed; give a number from -1 to 1 for each of "
                f"{', '.join(self.stores)}"
            )
        for name, share in zip(self.stores, shares, strict=True):
            store, share = self.observation.storages[name], min(max(share, -1.0), 1.0)
            most = store.q_in_max_kw if share > 0 else store.q_out_max_kw
            self._answer[name] = share * (
                most if most < math.inf else store.capacity_kwh / self.observation.hours
            )
        self._loop.turn()
        self.observation = self._controlled.observe(self._loop.readings)
        costs = self._ledger.price_new_steps().values()
        cost = self._investment + sum(each.item() for each in costs)
        unmet = self._ledger.unmet(first=self._ledger.done - 1)
        reward, info = -cost - self.unmet_price * unmet, {"cost": cost, "unmet_kwh": unmet}
        return self._vector(), reward, False, self._loop.is_done, info

    def result(self) -> Result:
        """What `harness.run` would give, for the steps of this episode so far."""
        with self._simulation.document.blamed():
            return self._simulation.result_of(
                self._plant, self._ledger, self._simulation.baseline(True), True
            )

    def close(self) -> None:
        """Frees the FMUs. `result` still works, and `reset` begins anew."""
        self._is_open = False
        self._stack.close()

    def _names(self) -> list[str]:
        now, horizon = self.observation, range(self._network.horizon)
        names = ["hour", "weekday", *(f"{name}.soc" for name in self.stores)]
        names += [
            f"{name}.{key}" for name in self.stores for key in now.storages[name].temperatures
        ]
        names += [f"{name}.peak" for name in now.peaks]
        return names + [f"{key}[{ahead}]" for key in self._varying for ahead in horizon]

    def _vector(self) -> Vector:
        """Near the end of the period, a forecast is filled up with its last value."""
        now, horizon = self.observation, self._network.horizon
        stores = [now.storages[name] for name in self.stores]
        present = [now.time.hour + now.time.minute / 60, now.time.weekday()]
        present += [store.soc for store in stores]
        present += [temp for store in stores for temp in store.temperatures.values()]
        parts: list[Any] = [[*present, *now.peaks.values()]]
        for key in self._varying:
            ahead = now.forecasts[key]
            parts.append(
                ahead if len(ahead) == horizon else np.pad(ahead, (0, horizon - len(ahead)), "edge")
            )
        return np.concatenate(parts, dtype=np.float32)
