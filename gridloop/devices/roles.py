"""The roles of the models within a synchronous machine: what each is given, and what it gives.

Everything here is in per unit of the unit's own rating, as in a DYR file. A phasor is d + jq in
the rotor's frame, and `w` is the speed deviation in per unit. In each role, `rest` returns a Rest,
and `rates` returns the model's output together with its States of Derivatives.
"""

from typing import Any, NamedTuple

from gridloop.base.jit import equation
from gridloop.devices.blocks import magnitude
from gridloop.devices.model import Hooks, Model
from gridloop.devices.port import Port


class MachineInputs(NamedTuple):
    e_prime: float
    voltage: complex
    current: complex


class Windings(NamedTuple):
    """A machine's output: the voltage behind its stator, and its field current Xad Ifd."""

    emf: complex
    i_fd: float


class MachineModel(Model):
    """A machine's windings. Unless it `drives_with_power`, its turbine's power becomes a torque."""

    role, turn = "machine", 0

    def __init__(self, *model: Any, drives_with_power: bool = False, **checks: Any) -> None:
        super().__init__(*model, **checks)
        self.drives_with_power = drives_with_power

    def wire(self) -> Hooks:
        rates = equation(self.rates)

        def move(p: Any, x: Any, port: Port) -> Any:
            inputs = MachineInputs(port.e_prime, port.voltage, port.current)
            windings, derivatives = rates(p, x, inputs)
            port.i_fd = windings.i_fd
            return derivatives

        def expose(p: Any, x: Any, port: Port) -> None:
            windings, _ = rates(p, x, MachineInputs(port.e_prime, 0j, 0j))
            port.emf = windings.emf  # which follows from the states alone

        return Hooks(move, expose=expose)


class GovernorInputs(NamedTuple):
    """`w_sensed` is the speed beyond the deadband. At rest, the turbine gives `p_ref`."""

    w: float
    w_sensed: float
    p_ref: float
    valve_rate: float


class GovernorModel(Model):
    """A governor with its turbine. Its output is the mechanical power."""

    role, turn = "governor", 1

    def wire(self) -> Hooks:
        rates = equation(self.rates)

        def move(p: Any, x: Any, port: Port) -> Any:
            inputs = GovernorInputs(port.speed, port.sensed_speed, port.p_ref, port.valve_rate)
            port.p_m, derivatives = rates(p, x, inputs)
            return derivatives

        return Hooks(move)


class StabiliserInputs(NamedTuple):
    """`p` is the electrical power, and `p_m` the mechanical one."""

    w: float
    p: float
    p_m: float
    voltage: complex
    omega_0: float


class StabiliserModel(Model):
    """A power system stabiliser. Its output is added to the exciter's reference."""

    role, turn = "stabiliser", 2

    def wire(self) -> Hooks:
        rates = equation(self.rates)

        def move(p: Any, x: Any, port: Port) -> Any:
            v, i = port.voltage, port.current
            power = v.real * i.real + v.imag * i.imag
            inputs = StabiliserInputs(port.speed, power, port.p_m, v, port.omega_0)
            port.v_s, derivatives = rates(p, x, inputs)
            return derivatives

        return Hooks(move)


class ExciterInputs(NamedTuple):
    """`v_s` is the stabiliser's signal. At rest, `i_fd` equals the field voltage."""

    v_ref: float
    v_s: float
    v: float
    i_fd: float
    voltage: complex
    current: complex


class ExciterModel(Model):
    """An exciter with its voltage regulator. Its output is the field voltage."""

    role, turn = "exciter", 3

    def wire(self) -> Hooks:
        rates = equation(self.rates)

        def move(p: Any, x: Any, port: Port) -> Any:
            v, i = port.voltage, port.current
            inputs = ExciterInputs(port.v_ref, port.v_s, magnitude(v), port.i_fd, v, i)
            port.e_fd, derivatives = rates(p, x, inputs)
            return derivatives

        return Hooks(move)
