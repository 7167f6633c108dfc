"""Random parameters and schedules for every model, as Hypothesis strategies."""

from hypothesis import strategies as st
from support import DAY, KWH, ZERO


def between(low, high):
    return st.floats(low, high, allow_subnormal=False)


def or_zero(low, high):
    return st.just(0.0) | between(low, high)


SHARE = st.sampled_from([0.0, 1.0]) | between(0, 1)
PORTS = {
    "eta_in": st.just(1.0) | between(0.5, 1),
    "eta_out": st.just(1.0) | between(0.5, 1),
    "q_in_max": st.just(1e30) | between(0, 1e5),
    "q_out_max": st.just(1e30) | between(0, 1e5),
}
CYLINDER = {
    "height": between(1, 10),
    "diameter": between(0.5, 4),
    "temp_h": between(ZERO + 65, ZERO + 98),
    "temp_c": between(ZERO + 10, ZERO + 60),
    "u_value": st.sampled_from([0.0, 1e-12]) | between(0, 5),
    "soc_start": SHARE,
}
ICE = {
    "volume": between(1, 30),
    "ua_tank": st.sampled_from([0.0, 1e-12]) | between(0, 500),
    "ice_fraction_max": between(0.5, 1),
    "temp_max": between(ZERO + 1, ZERO + 30),
}
COIL = {
    f"ua_{way}_{end}": st.sampled_from([0.0, 1e4]) | between(1, 5e4)
    for way in ("freeze", "melt")
    for end in ("start", "end")
}
HEIGHTS = {
    f"{name}_height": st.sampled_from([0.0, 0.5, 1.0]) | between(0, 1)
    for name in ("charge_in", "charge_out", "discharge_in", "discharge_out", "heater")
}
PARAMETERS = {
    "StratifiedStorage": st.fixed_dictionaries(
        CYLINDER
        | PORTS
        | {"min_storage_level": or_zero(0, 0.4), "max_storage_level": st.just(1) | between(0.4, 1)}
    ),
    "HotWaterStorage": st.fixed_dictionaries(CYLINDER | PORTS | {"unusable_fraction": SHARE}),
    "IceStorage": st.fixed_dictionaries(ICE | PORTS | {"temp_start": between(ZERO, ZERO + 35)})
    | st.fixed_dictionaries(
        ICE | PORTS | {"temp_start": st.just(ZERO), "ice_fraction_start": between(0, 0.5)}
    ),
    "IceCoilStorage": st.fixed_dictionaries(ICE | COIL | {"temp_start": between(ZERO, ZERO + 35)})
    | st.fixed_dictionaries(
        ICE | COIL | {"temp_start": st.just(ZERO), "ice_fraction_start": between(0, 0.5)}
    ),
    "SocTank": st.fixed_dictionaries(
        PORTS | {"capacity": between(10 * KWH, 1000 * KWH), "soc_start": SHARE}
    ),
    "LayeredStorage": st.fixed_dictionaries(
        CYLINDER | {"n_layers": st.integers(2, 30), "conductivity": or_zero(0, 5)}, optional=HEIGHTS
    ),
}
HEAT = {"q_in_set": or_zero(0, 1e5), "q_out_set": or_zero(0, 1e5), "dt": between(1, 2 * DAY)}
AROUND = {"temp_env": between(ZERO - 20, ZERO + 70)}
FLUID = {
    "m_flow_charge": or_zero(0, 1),
    "m_flow_discharge": or_zero(0, 1),
    "temp_charge": between(ZERO + 20, ZERO + 99),
    "temp_return": between(ZERO + 5, ZERO + 80),
    "dt": between(1, DAY / 8),
}


GLYCOL = {
    "m_flow": st.sampled_from([0.0, 1e-6]) | between(0, 10),
    "temp_in": st.just(ZERO) | between(ZERO - 12, ZERO + 25),
    "dt": between(1, 2 * DAY),
}


COILS = {
    f"coil{n}_{name}": values
    for n in (1, 2)
    for name, values in {
        "ua": or_zero(0, 5e3),
        "in_height": HEIGHTS["heater_height"],
        "out_height": HEIGHTS["heater_height"],
        "heat_capacity": between(3e3, 4.2e3),
        "flow_rated": between(0.01, 1),
        "exponent": or_zero(0, 1),
    }.items()
}
THROUGH_COILS = {f"coil{n}_m_flow": or_zero(0, 1) for n in (1, 2)}
THROUGH_COILS |= {f"coil{n}_temp_in": between(ZERO + 5, ZERO + 99) for n in (1, 2)}


def draw_case_with_coils(data):
    more = st.fixed_dictionaries(COILS | {"dispersion_length": or_zero(0, 0.1)})
    inputs = st.fixed_dictionaries(FLUID | AROUND | THROUGH_COILS | {"dt": between(1, DAY / 24)})
    parameters = data.draw(PARAMETERS["LayeredStorage"]) | data.draw(more)
    return parameters, data.draw(st.lists(inputs, min_size=1, max_size=5))


def schedules(model):
    keys = {"SocTank": HEAT, "LayeredStorage": FLUID | AROUND, "IceCoilStorage": GLYCOL | AROUND}
    keys = keys.get(model, HEAT | AROUND)
    return st.lists(st.fixed_dictionaries(keys), min_size=1, max_size=8)


def draw_case(data, model):
    return data.draw(PARAMETERS[model]), data.draw(schedules(model))
