"""What a checkpoint holds of the plant, and under which names.

The names in quotes are the format's, and never change. An array that is added later needs no new
format, if the value with which it starts is right for a run that has none stored.
"""

import numpy as np

from gridloop.base.arrays import Array, Records
from gridloop.base.quantities import Command, Reading
from gridloop.devices.remote import PROBES, remotes_of
from gridloop.emulator.kernel.areas import Area
from gridloop.emulator.kernel.channel import Channel, LinkSet
from gridloop.emulator.kernel.demand import Source
from gridloop.emulator.kernel.entry import SETTLE
from gridloop.emulator.kernel.meter import Meter
from gridloop.emulator.plant.close_ups import CloseUps
from gridloop.emulator.plant.plant import Plant

Arrays = dict[str, Array]


def save(plant: Plant) -> Arrays:
    return {name: np.array(array) for name, array in _arrays(plant).items()}


def restore(plant: Plant, saved: Arrays) -> None:
    """Put saved arrays back. Raises ValueError where they are another plant's."""
    # The rings of a demo of release 0.2 or before are longer than its scenario needs.
    plant.widen(len(saved["readings.slot_ns"]), len(saved["commands.slot_ns"]))
    for name, array in _arrays(plant).items():
        if name in saved:
            if saved[name].shape not in (array.shape, ()):  # a migration may give one value for all
                raise ValueError(f"{name} has the shape {saved[name].shape}, not {array.shape}")
            array[...] = saved[name]
    for i in np.flatnonzero(plant.ports.is_passing).tolist():
        plant.switchgear.let_pass(i)
    plant.regroup()
    plant.islands.take_up_trips()
    # A checkpoint of release 0.2 or before has neither these factors nor the loads' `line`.
    if "network.slopes" not in saved:
        plant.arrays.previous[:] = plant.arrays.voltage
        plant.do(SETTLE)  # if that fails, so will the first step


def _arrays(plant: Plant) -> Arrays:
    """Views of all that changes during a run."""
    arrays, control, cursor = plant.arrays, plant.control, plant.recording.rows.cursor
    status, ramps, ports = arrays.status, control.ramps, plant.ports
    islands, stages = arrays.islands, plant.islands.stages
    groups = {
        "clock": {
            "now_ns": status.now_ns,
            "steps": status.steps,
            "healthy_ns": islands.healthy_ns[:1],
            "part_ns": status.part_ns,
        },
        "system": {
            "shift": islands.shift[:1],
            "load": status.load,
            "load_shed": status.load_shed,
            "renewables": status.renewables,
            "faults": status.faults,
        },
        "network": {
            "closed": plant.closed,
            "dark": plant.islands.dark,
            "converters": arrays.converters.power,
            "voltage": arrays.voltage,
            "previous": arrays.previous,
            "admittance": arrays.net.value,
            "factors_by_columns": arrays.net.factors.blocks,
            "slopes": arrays.net.slopes,
        },
        "machines": {
            "on": plant.on,
            "delta": ports.delta,
            "w": ports.w,
            "e_prime": ports.e_prime,
            "torque": ports.torque,
            "p": ports.p,
            "q": ports.q,
            "v": ports.v,
            "weight": ports.weight,
            "anchor": ports.anchor,
        },
        "devices": {
            "states": arrays.x,
            "voltage": ports.voltage,
            "current": ports.current,
            "emf": ports.emf,
            "e_fd": ports.e_fd,
            "p_m": ports.p_m,
            "available": ports.available,
            "freedom_origin": ports.freedom_origin,
            "freedom_target": ports.freedom_target,
        },
        "switchgear": {
            "standing_by": plant.switchgear.standing_by,
            "idle_ns": plant.switchgear.idle_ns,
            "in_transit": plant.switchgear.in_transit,
            "is_passing": ports.is_passing,
            "authority": ports.authority,
            "authority_origin": ports.authority_origin,
            "authority_target": ports.authority_target,
            "origin": ports.origin,
        },
        "remote": {"frame": ports.frame} | {name: remotes_of(ports)[name] for name in PROBES},
        "load": _source(arrays.load),
        "renewables": _source(arrays.renewables),
        "weather": _source(arrays.weather),
        "ramps": {
            "began_s": ramps.began_s,
            "sequence": ramps.sequence,
            "revision": plant.revisions,
            "voltage_steps": plant.voltage_steps,
            "regulation": ramps.regulation,
            "regulation_sequence": plant.regulation_sequence,
        },
        "ramps.origin": _set_points(ramps.origin),
        "ramps.target": _set_points(ramps.target),
        "readings": _channel(control.readings),
        "readings.held": _readings(control.readings.held),
        "readings.slots": _readings(control.readings.slots.view(np.recarray)),
        "commands": _channel(control.commands),
        "commands.held": _commands(control.commands.held),
        "commands.slots": _commands(control.commands.slots.view(np.recarray)),
        "sensors": {
            "angle_error": control.sensors.angle_error,
            "errs": control.sensors.errs,
            "tape": control.tampering.tape,
        },
        "relays": {
            "below_since_ns": stages["below_since_ns"][0],
            "tripped_ns": stages["tripped_ns"][0],
            "shed": plant.islands.shed,
        },
        "islands": {
            "count": status.island_count,
            "number": islands.number,
            "of_buses": arrays.island_of,
            "of_machines": ports.island,
        },
        "further_islands": {
            "shift": islands.shift[1:],
            "healthy_ns": islands.healthy_ns[1:],
            "below_since_ns": stages["below_since_ns"][1:],
            "tripped_ns": stages["tripped_ns"][1:],
        },
        "close_ups": _close_ups(plant.recording.close_ups),
        "limiters": {
            "heat": arrays.limiters.heat,
            "spared_s": arrays.limiters.spared_s,
            "side": arrays.limiters.side,
            "actions": arrays.limiters.actions,
            "field_min": ports.field_min,
            "field_max": ports.field_max,
        },
        "taps": {
            "steps": plant.taps.steps,
            "moves": plant.taps.moves,
            "side": plant.taps.side,
            "due_ns": plant.taps.due_ns,
            "before": plant.taps.before,
            "has_just_moved": plant.taps.has_just_moved,
        },
        "recording": {
            "load_forecast": cursor.load_forecast,
            "renewables_forecast": cursor.renewables_forecast,
            "last_ns": cursor.last_ns,
            "next_ns": cursor.next_ns,
        },
        "meter": _meter(plant.meter),
        "areas": _areas(plant.meter.areas.areas),
        "links.peer": _links(plant.peers.links),
        **{f"links.{kind}": _links(links) for kind, links in plant.operator_links.items()},
    }
    return {f"{group}.{name}": a for group, arrays in groups.items() for name, a in arrays.items()}


def _close_ups(close_ups: CloseUps) -> Arrays:
    head, ring = close_ups.recorder
    return {
        "spans_ns": close_ups.spans_ns,
        "counts": close_ups.counts,
        "taken": head.taken,
        "next_ns": head.next_ns,
        "due_ns": head.due_ns,
        "time_ns": ring.time_ns,
        "w": ring.w,
        "w_low": ring.w_low,
        "w_high": ring.w_high,
        "v_squared_low": ring.v_squared_low,
        "v_squared_high": ring.v_squared_high,
    }


def _source(source: Source) -> Arrays:
    per_bus = source.per_bus
    return {
        "added": per_bus.added,
        "scale": per_bus.scale,
        "served": per_bus.served,
        "noise": per_bus.noise,
        "common_noise": source.common.noise,
        "before": per_bus.before,
        "after": per_bus.after,
        "knot": source.knots.knot,
        "line": source.line,
        "total_served": source.knots.served,
        "total_served_back": source.knots.served_back,
        "total_unserved": source.knots.unserved,
        "total_unserved_back": source.knots.unserved_back,
    }


def _set_points(column: Array) -> Arrays:
    points = column.view(np.recarray)
    return {
        "delta": points.delta,
        "e_prime": points.e_prime,
        "torque": points.torque,
        "e_fd": points.e_fd,
        "v": points.v,
    }


def _readings(x: Records[Reading] | np.recarray) -> Arrays:
    return {"delta": x.delta, "w": x.w, "e_prime": x.e_prime, "torque": x.torque, "p": x.p}


def _commands(u: Records[Command] | np.recarray) -> Arrays:
    return {"e_fd": u.e_fd, "t_r": u.t_r}


def _links(links: LinkSet) -> Arrays:
    """What an event or a dashboard can change of some links."""
    quality = links.quality
    return {"loss": quality.loss, "delay_ns": quality.delay_ns, "jitter_ns": quality.jitter_ns}


def _channel(channel: Channel) -> Arrays:
    times = {"slot_ns": channel.slot_ns, "held_ns": channel.held_ns}
    return _links(channel.links) | times | {"sent": channel.tally.sent, "lost": channel.tally.lost}


def _areas(areas: Records[Area]) -> Arrays:
    return {
        "interchange": areas.interchange,
        "dc_export": areas.dc_export,
        "origin": areas.origin,
        "target": areas.target,
        "began_s": areas.began_s,
        "minute_sum": areas.minute_sum,
        "squared_sum": areas.squared_sum,
        "apart_sum": areas.apart_sum,
        "island": areas.island,
        "compliance": areas.compliance,
        "exceeded": areas.exceeded,
        "streak": areas.streak,
        "longest": areas.longest,
    }


def _meter(meter: Meter) -> Arrays:
    totals, units, sources = meter.totals, meter.units, meter.sources.totals
    return {
        "w": totals.w,
        "w_min": totals.w_min,
        "w_max": totals.w_max,
        "w_island_min": totals.w_island_min,
        "most_islands": totals.most_islands,
        "w_sum": totals.w_sum,
        "w_squared_sum": totals.w_squared_sum,
        "w_any_max": totals.w_any_max,
        "w_window_max": totals.w_window_max,
        "window": meter.window,
        "beats": totals.beats,
        "minute_sum": totals.minute_sum,
        "minute_squares": totals.minute_squares,
        "minute_end_ns": totals.minute_end_ns,
        "minutes": totals.minutes,
        "mileage": totals.mileage,
        "torque": units.torque,
        "cost_sum": totals.cost_sum,
        "error_squared_sum": totals.error_squared_sum,
        "shed_sum": totals.shed_sum,
        "shed_max": totals.shed_max,
        "age_sum": totals.age_sum,
        "age_max": totals.age_max,
        "voltage_ns": totals.voltage_ns,
        "units_ns": totals.units_ns,
        "extremes_from_ns": totals.extremes_from_ns,
        "p_lowest": units.p_lowest,
        "p_highest": units.p_highest,
        "q_lowest": units.q_lowest,
        "q_highest": units.q_highest,
        "v_squared_lowest": meter.buses.lowest,
        "v_squared_highest": meter.buses.highest,
        "s_squared_highest": meter.loading.branches.highest,
        "least_inertia_mws": sources.least_inertia_mws,
        "curtailed_sum": sources.curtailed_sum,
        "largest_share": sources.largest_share,
        "calm_from_ns": sources.calm_from_ns,
    }
