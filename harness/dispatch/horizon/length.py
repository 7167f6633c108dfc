"""How many steps a window has.

What a unit is told now may bind it for long, by a minimum time or a ramp. A window that ended
before that would commit the plant to steps that it has not paid for. So it covers all of them.
"""

import math

import numpy as np

from ...basics.clock import HOUR
from ...basics.notes import Notes
from ...basics.timeline import duration_text
from ...network import Network, PlanningForm
from ..blocks.rules import binding_steps


def window_length(network: Network) -> int:
    """The horizon, or as far as the last step that is followed may bind a unit."""
    return max(network.horizon, network.replan - 1 + binding_steps(network))


def check_horizon(network: Network, notes: Notes) -> None:
    """Warn of a horizon that is rounded, or too short for a unit or a store."""
    if network.control.strategy != "mpc":
        return
    for key in ("replan", "horizon"):
        given = float(getattr(network.control, key))
        seconds = network.whole_steps(given) * network.timeline.step
        if seconds != round(given * HOUR) and key in network.control.model_fields_set:
            notes.warn(f"control.{key} is rounded up to {duration_text(seconds)}")
    if network.horizon < network.timeline.count:
        _check_for_units(network, notes)
        if network.outlook == "none":
            _check_for_stores(network, notes)


def _check_for_units(network: Network, notes: Notes) -> None:
    timeline = network.timeline
    steps = min(window_length(network), timeline.count)
    if steps == network.horizon:
        return
    notes.warn(
        f"control.horizon is lengthened to {duration_text(steps * timeline.step)}, as a plan must "
        "see to the end of each minimum time and ramp that it begins"
    )


def _check_for_stores(network: Network, notes: Notes) -> None:
    seen = window_length(network) * network.timeline.hours
    loads = [np.abs(load.truth).max() for load in network.net_loads.values()]
    for storage in network.storages:
        form = PlanningForm(storage, network.timeline.step)
        power = min(form.usual_in, form.usual_out, max(loads, default=0.0) or math.inf)
        hours = (form.high - form.low) / power if power else 0.0
        if hours > seen:
            notes.warn(
                f"storage.{storage.name} takes {hours:,.0f} h to fill or drain, and a plan "
                f"sees only {seen:g} h, so much of its saving may be missed; "
                'set control.outlook = "perfect" or "last year"'
            )
