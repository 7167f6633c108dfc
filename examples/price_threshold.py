"""A rule in place of the optimizer, booked by the same rules, on the synthetic year."""

from pathlib import Path

import harness
from harness import Observation, Setpoint

SCENARIO = Path(__file__).parent / "district_heating" / "scenario.toml"
CHEAP, DEAR = 0.060, 0.125  # EUR/kWh on the spot market
CHP_KW, HEAT_PUMP_KW = 7000, 4000


def price_threshold(now: Observation) -> dict[str, Setpoint]:
    """Heat is cheap at both ends: from the heat pump if power is cheap, from the CHP if dear."""
    price, load = now.prices["export"], now.loads["town"]
    if price > DEAR:
        return {"tank": Setpoint(q_in=max(CHP_KW - load, 0))}
    if price < CHEAP:
        return {"tank": Setpoint(q_in=max(HEAT_PUMP_KW - load, 0))}
    return {"tank": Setpoint(q_out=load)}


if __name__ == "__main__":
    rule = harness.run(SCENARIO, controller=price_threshold).summary
    optimizer = harness.run(SCENARIO).summary
    print(f"The optimizer saves {optimizer['saving']:,.0f} EUR.")
    print(f"The rule saves {rule['saving']:,.0f} EUR, {rule['saving'] / optimizer['saving']:.0%}.")
