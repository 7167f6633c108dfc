"""How much of a two-zone plan's saving survives on a layered tank, on the synthetic year."""

from pathlib import Path

import harness

SCENARIO = Path(__file__).parent / "district_heating" / "scenario.toml"
PLANTS = {
    "20 layers": {},
    "20 layers, supply of at least 82 degC": {"temp_supply_min": 82},
    "20 layers, strongly stirred (5 cm)": {"dispersion_length": 0.05},
}

if __name__ == "__main__":
    two_zones = harness.run(SCENARIO).summary["saving"]
    print(f"two zones: saves {two_zones:,.0f} EUR")
    for name, parameters in PLANTS.items():
        changes = {"model": "LayeredStorage"} | parameters
        overrides = {f"storage.tank.{key}": value for key, value in changes.items()}
        saving = harness.run(SCENARIO, overrides=overrides).summary["saving"]
        print(f"{name}: saves {saving:,.0f} EUR, {saving / two_zones:.1%} of that")
