"""The live caller's plant, as it stands in the dispatcher's loop."""

from collections.abc import Sequence

from ..dispatch.dispatcher import Asked, StepProgram
from ..loop import Commands, Level, Readings
from ..network import Network, PlanningForm, Schedule, View
from .memory import Past


class CallersPlant:
    """It reads as the caller says. It carries out one step, as the planning forms expect it."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.forms = [PlanningForm(storage, network.timeline.step) for storage in network.storages]
        self._program: StepProgram | None = None

    def stands_at(self, energies: Sequence[float], past: Past) -> None:
        """With these kWh in the storages."""
        self._past, self._readings = past, self._readings_at(energies, past.step)

    def read(self) -> Readings:
        return self._readings

    def carry_out(self, commands: Commands) -> None:
        now = self._readings.step
        step = (
            commands.schedule.part(now, now + 1)
            if commands.exact_steps
            else self._settled(commands)
        )
        energies = []
        for storage, form, flow in zip(
            self.network.storages, self.forms, step.storage_flows(now), strict=True
        ):
            energy = min(max(self._readings.levels[storage.name].energy, 0.0), form.ceiling)
            energies.append(form.step(energy, *flow, storage.temp_env.seen(View(now)))[0])
        self._readings = self._readings_at(energies, step)

    def _settled(self, commands: Commands) -> Schedule:
        """As the plant of a run does it, where the plan was not made on the truth."""
        network, readings, now = self.network, self._readings, self._readings.step
        self._program = self._program or StepProgram(network, by_controller=False)
        view, asked = View(slice(now, now + 1)).with_steady(readings.temperatures), []
        for storage, form, flow in zip(
            network.storages, self.forms, commands.schedule.storage_flows(now), strict=True
        ):
            room = form.room(*readings.levels[storage.name], storage.temp_env.seen(View(now)))
            asked.append(Asked(flow, False, *room))
        return self._program.settle(view, self._past.states(), commands, asked)

    def _readings_at(self, energies: Sequence[float], flows: Schedule) -> Readings:
        """A temperature that a COP follows is the planning form's at that level."""
        levels, temperatures = {}, {}
        for storage, form, energy in zip(self.network.storages, self.forms, energies, strict=True):
            levels[storage.name] = Level(energy, form.low, form.high)
            for sensor in self.network.sensors:
                if sensor.storage == storage.name:
                    at_knee, slope = form.temperature_line(sensor.variable)
                    temperatures[sensor.key] = at_knee + slope * max(energy - form.knee, 0.0)
        return Readings(levels, temperatures, flows)
