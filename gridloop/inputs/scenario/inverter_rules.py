"""What an entry of `[[inverters]]` must satisfy beyond the type and range of each key."""

from gridloop.grid.network import Network
from gridloop.inputs.scenario.event_rules import Problems
from gridloop.inputs.scenario.schema import Inverter, Signal

LEAST_DROOP = 0.001
LEAST_STORAGE_S = 1.0
OF_BATTERIES = "energy_mwh", "charge", "efficiency"
OF_WEATHER = "headroom", "shape", *Signal.__struct_fields__
DEFAULTS = Inverter(source="battery", bus=0, rating_mw=1.0)


def problems(inverter: Inverter, network: Network) -> Problems:
    if inverter.bus not in network.buses.number:
        yield "bus", f"the case has no bus {inverter.bus} in service"
    if inverter.grid_forming and not inverter.droop:
        yield "droop", "a grid-forming inverter needs one above 0, which sets its frequency"
    elif 0 < inverter.droop < LEAST_DROOP:
        yield "droop", f"must be 0 or at least {LEAST_DROOP:g}; 5% is written 0.05"
    if inverter.energy_mwh and inverter.energy_mwh * 3600 / inverter.rating_mw < LEAST_STORAGE_S:
        yield "energy_mwh", f"would last under {LEAST_STORAGE_S:g} s at rating_mw"
    if inverter.forecast and not inverter.actual:
        yield "forecast", "needs actual, whose peak sets the scale"
    for name in "actual", "forecast":
        if (profile := getattr(inverter, name)) and profile.buses:
            yield f"{name}.buses", "an inverter stands at one bus; name its column with `column`"


def cautions(inverter: Inverter) -> Problems:
    """Name the keys that have no effect."""
    for key in OF_WEATHER if inverter.is_battery else OF_BATTERIES:
        if getattr(inverter, key) != getattr(DEFAULTS, key):
            yield key, f"is unused, as the source is {inverter.source}"
    if inverter.inertia_s != DEFAULTS.inertia_s and not inverter.grid_forming:
        yield "inertia_s", "is unused without grid_forming = true"
    if inverter.actual and inverter.shape:
        yield "shape", "is unused, as actual is given"
