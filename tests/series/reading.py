import pandas as pd

from harness.network import assemble
from harness.scenario.load import open_scenario

PLACES = {"power": ("demand", "power"), "price": ("sink", "price"), "temp": ("storage", "temp_env")}


def assembled(time=None, **series):
    """A network with a series as `power` [kW], `price` [per kWh] or `temp` [degC]."""
    tables = {"time": time, "source": {"s": {"bus": "b"}}}
    for kind, spec in series.items():
        table, key = PLACES[kind]
        extra = {"model": "IceStorage"} if kind == "temp" else {}
        tables[table] = {kind: {"bus": "b", key: spec} | extra}
    document = open_scenario(tables)
    return assemble(document.validated(), document.files)


def read(file, kind="power", time=None, **keys):
    network, readings, _ = assembled(time, **{kind: {"file": file} | keys})
    return pd.Series(readings[0].values, network.timeline.index)
