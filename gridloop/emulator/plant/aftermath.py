"""The facts of a collapse, as the advice needs them."""

from typing import Any

import numpy as np

from gridloop.analysis.collapse import Aftermath
from gridloop.base.clock import SECOND
from gridloop.emulator.kernel.channel import LinkSet
from gridloop.emulator.kernel.collapse import Outcome
from gridloop.emulator.plant.plant import Plant
from gridloop.inputs.scenario.events import Event
from gridloop.inputs.scenario.links import Link, LinkOverride, Links, OneWay
from gridloop.inputs.scenario.values import Direction


def aftermath(plant: Plant, events: list[Event], outcome: Outcome) -> Aftermath:
    time_s, status, control = plant.now_ns / SECOND, plant.arrays.status[0], plant.control
    return Aftermath(
        time_s=time_s,
        has_slipped=outcome == Outcome.SLIP,
        is_off_nominal=outcome == Outcome.OFF_NOMINAL,
        events=events,
        on=plant.on,
        closed=plant.closed,
        links=_links_as_now(plant),
        command_age_ns=plant.now_ns - control.commands.held_ns,
        clock_error_rad=control.sensors.angle_error + control.sensors.speed_error * time_s,
        set_points=control.ramps.target.view(np.recarray).torque,
        net_load=status.load - status.renewables,
    )


def _links_as_now(plant: Plant) -> Links:
    """Describe the links with the delays that events have given them."""
    links, numbers = plant.initial.inputs.scenario.links, plant.network.generators.number.tolist()

    def one_way(link: Link, i: int, way: Direction | None, now: LinkSet) -> dict[str, Any]:
        delay_ns, jitter_ns = now.quality.delay_ns[i], now.quality.jitter_ns[i]
        trace = link.of(numbers[i], way).trace
        return {"delay_s": delay_ns / SECOND, "jitter_s": jitter_ns / SECOND, "trace": trace}

    far, near = {}, {}
    for i, number in enumerate(numbers):
        up = one_way(links.operator, i, "up", plant.operator_links["measurement"])
        down = one_way(links.operator, i, "down", plant.operator_links["command"])
        far[number] = LinkOverride(up=OneWay(**up), down=OneWay(**down))
        for local in plant.links("local"):
            near[number] = LinkOverride(**one_way(links.local, i, None, local))
    return Links(operator=Link(generators=far), local=Link(generators=near))
