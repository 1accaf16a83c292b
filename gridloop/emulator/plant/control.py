"""The kernel's controllers, with their sensors and sampled links, at rest on the first dispatch."""

from gridloop.analysis.initialisation import Initialisation
from gridloop.base.arrays import records
from gridloop.base.clock import to_ns
from gridloop.base.quantities import Command, Measurement, Reading
from gridloop.controllers.law_groups import laid_out
from gridloop.controllers.ramps import at_targets
from gridloop.emulator.kernel.channel import LinkSet
from gridloop.emulator.kernel.control import ControlArrays
from gridloop.emulator.plant.assembly import relay_stages
from gridloop.emulator.plant.links import channel, link_set
from gridloop.emulator.plant.sensors import new_sensors, new_tampering
from gridloop.inputs.scenario.links import Link


def new_control(initial: Initialisation, operator_links: dict[str, LinkSet]) -> ControlArrays:
    scenario, network, rest = initial.inputs.scenario, initial.inputs.network, initial.rest
    up, down = operator_links["measurement"], operator_links["command"]
    if not scenario.control.centralized:
        up = link_set(Link(), initial.inputs, "unused")
        down = link_set(scenario.links.local, initial.inputs, "local")
    state = {"delta": rest.delta, "e_prime": rest.e_prime, "torque": rest.torque}
    readings = records(Reading, len(rest), **state)
    commands = records(Command, len(rest), e_fd=rest.e_fd, t_r=rest.torque)
    return ControlArrays(
        sensors=new_sensors(scenario, network),
        tampering=new_tampering(scenario.events, network, to_ns(scenario.control.sample_s)),
        seen=records(Measurement, len(rest)),
        laws=laid_out([kind.law for kind in initial.kinds], initial.gains),
        ramps=at_targets(rest, scenario.operator.ramp_s),
        references=rest.copy(),
        readings=channel(up, readings),
        commands=channel(down, commands),
        stages=relay_stages(scenario.protection, network.frequency_hz, len(rest)),
    )
