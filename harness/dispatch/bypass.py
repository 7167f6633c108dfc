"""Which storages between two buses are also the only way to a load.

Without such a storage there would be a pipe, and what the pipe does is no saving of the storage's.
"""

from dataclasses import replace

from fmus.errors import InputError

from ..basics.notes import Notes
from ..network import Network, View
from .blocks import Frame, Window
from .blocks.states import states_at_start
from .formulation import Formulation

WORTH_A_WARNING = 1e-3  # of the cost


def with_bypasses(network: Network, notes: Notes) -> Network:
    links = {s.name for s in network.storages if s.bus_in != s.bus_out}
    if not links:
        return network
    try:
        least_unmet, least_cost = _unmet_and_cost(network, links)
    except InputError:  # pipes have no limit, and could earn without one
        return network
    needed, cost = set(links), least_cost
    for name in sorted(links):
        unmet, without = _unmet_and_cost(network, needed - {name})
        if unmet <= least_unmet * (1 + 1e-9) + 1e-6:
            needed, cost = needed - {name}, without
    if cost - least_cost > WORTH_A_WARNING * abs(cost):
        notes.warn(
            f"{cost - least_cost:,.2f} of the saving needs no storage, but only a pipe in the "
            f"place of storage.{min(links - needed)}; if there could be one, add it as a converter"
        )
    return _flagged(network, needed)


def _flagged(network: Network, names: set[str]) -> Network:
    return replace(network, storages=[replace(s, bypass=s.name in names) for s in network.storages])


def _unmet_and_cost(network: Network, pipes: set[str]) -> tuple[float, float]:
    bare, view = _flagged(network, pipes).with_only([]), View(slice(0, network.timeline.count))
    plant = Formulation(Frame(bare, view))
    plant.set_window(Window(view, states_at_start(bare)))
    solution = plant.relaxed()
    unmet = plant.schedule(solution).imbalance()
    return unmet, float(plant.program.cost @ solution)
