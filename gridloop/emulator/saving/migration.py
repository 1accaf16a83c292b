"""The plant's arrays of a checkpoint in an earlier format, under the names of the next."""

import numpy as np

from gridloop.base.arrays import Array

RENAMED = {
    "closed": "network.closed",
    "on": "machines.on",
    "core.voltage": "network.voltage",
    "core.previous": "network.previous",
    "core.circuit.value": "network.admittance",
    "meter.window": "meter.window",
    "control.readings.slot_ns": "readings.slot_ns",
    "control.readings.held_ns": "readings.held_ns",
    "control.commands.slot_ns": "commands.slot_ns",
    "control.commands.held_ns": "commands.held_ns",
}
# Record arrays, whose fields keep their names, in these groups. A field that is unused is ignored.
REGROUPED = {
    "core.status": ("clock", "system"),
    "core.units": ("machines",),
    "core.load.hosts": ("load",),
    "core.load.course": ("load",),
    "core.renewables.hosts": ("renewables",),
    "core.renewables.course": ("renewables",),
    "control.ramps": ("ramps",),
    "control.readings.line.links": ("readings",),
    "control.readings.tally": ("readings",),
    "control.commands.line.links": ("commands",),
    "control.commands.tally": ("commands",),
    "recording.rows.cursor": ("recording",),
    "meter.totals": ("meter",),
    "meter.bounds": ("meter",),
    **{
        f"lines.{kind}.links": (f"links.{kind}",)
        for kind in ("setpoint", "ack", "telemetry", "measurement", "command")
    },
}
STATE, SET_POINT = ("delta", "w", "e_prime", "torque"), ("delta", "e_prime", "torque", "e_fd")


def from_format_1(old: dict[str, Array]) -> dict[str, Array]:
    new = {name: old[path] for path, name in RENAMED.items()}
    for path, groups in REGROUPED.items():
        for field in old[path].dtype.names or ():
            new |= {f"{group}.{field}": old[path][field] for group in groups}

    def name_columns(group: str, table: Array, names: tuple[str, ...]) -> None:
        new.update({f"{group}.{name}": table[..., k] for k, name in enumerate(names)})

    name_columns("machines", old["core.x"], STATE)
    for end in "origin", "target":
        name_columns(f"ramps.{end}", old["control.ramps"][end], SET_POINT)
    for part in "held", "slots":
        name_columns(f"readings.{part}", old[f"control.readings.{part}"], (*STATE, "p"))
        name_columns(f"commands.{part}", old[f"control.commands.{part}"], ("e_fd", "t_r"))

    # Format 1 has one scale for all buses, and the extremes of voltage without their places.
    for source in "load", "renewables":
        new[f"{source}.scale"] = np.resize(new[f"{source}.scale"], len(new[f"{source}.noise"]))
    buses = len(old["core.voltage"])
    new["meter.v_squared_lowest"] = np.resize(new["meter.v_squared_min"], buses)
    new["meter.v_squared_highest"] = np.resize(new["meter.v_squared_max"], buses)
    new["meter.extremes_from_ns"] = new["clock.now_ns"]
    # It has no areas, so their figures are unknown, and their schedule until the next dispatch.
    new |= {f"areas.{name}": np.array(np.nan) for name in ("origin", "target", "squared_sum")}
    return new


def from_format_2(old: dict[str, Array]) -> dict[str, Array]:
    """Format 2 keeps the paper's units apart from the detailed ones."""
    if len(old.get("detailed.states", ())):
        return {name.replace("detailed.", "devices."): array for name, array in old.items()}
    # Of its terminal, the paper's unit reads only the power and the current in the d axis.
    return old | {
        "devices.states": np.column_stack([old[f"machines.{name}"] for name in STATE]).ravel(),
        "devices.voltage": np.array(1j),
        "devices.current": old["machines.i_d"] + 1j * old["machines.p"],
    }


def with_later_figures(old: dict[str, Array]) -> dict[str, Array]:
    """Mark as unknown the figures that were not yet metered when a checkpoint was written."""
    later = "least_inertia_mws", "curtailed_sum", "largest_share"
    figures = dict.fromkeys(later, np.array(np.nan))
    figures["w_island_min"] = old["meter.w_min"]
    figures["shed_max"] = np.where(old.get("meter.shed_sum", 0), np.nan, 0.0)
    return {f"meter.{name}": value for name, value in figures.items()} | old
