"""A device's port: all that passes between it and the rest of the plant."""

from typing import NamedTuple

from gridloop.base.arrays import Index

NOWHERE = -1


class Remote(NamedTuple):
    """Other buses that a device measures, with their voltages in the network's frame.

    The current into its `branch` is `own` times `start` plus `mutual` times `end`, on its rating.
    """

    is_wired: int = 0
    plant_bus: int = NOWHERE
    electrical_bus: int = NOWHERE
    start_bus: int = NOWHERE
    end_bus: int = NOWHERE
    branch: int = NOWHERE
    is_closed: int = 0
    plant: complex = 0j
    electrical: complex = 0j
    start: complex = 0j
    end: complex = 0j
    own: complex = 0j
    mutual: complex = 0j


class Port:
    """One device's record. Powers are on the system base, and speeds are deviations in rad/s.

    A device works on its own `rating`, and in its own frame: a phasor is d + jq, with the q axis
    at the device's angle `delta`. A phasor of the network times `frame` is in that frame.
    """

    # Its place. Its states are those from `first` up to `end`.
    bus: Index
    first: Index
    end: Index
    on: int
    rating: float
    omega_0: float
    frame: complex

    # Its controller's commands, and the set point about which they are made, on its own rating.
    e_command: float
    p_command: float
    e_set: float
    p_set: float
    v_set: float
    e_prime_set: float

    # The power that the sun or the wind offers it now, on its own rating. Its `freedom` to give
    # more of that than its set point ramps with the set point: to 0 if it is curtailed, else to 1.
    available: float
    freedom: float
    freedom_origin: float
    freedom_target: float

    # Its controller's `authority` to depart from the set point fades in with a start's ramp, and
    # out with a stop's. A unit that `is_passing` in or out may be below its least output.
    authority: float
    authority_origin: float
    authority_target: float
    is_passing: int

    # The field voltage that its regulator has asked for, and the range that its limiters allow.
    field_asked: float
    field_min: float
    field_max: float

    # Its terminal at the last solve of the network, on its own rating and in its own frame.
    voltage: complex
    current: complex

    # What controllers and meters see of it. Without `has_speed`, the tables show the grid's.
    delta: float
    w: float
    e_prime: float
    torque: float
    p: float
    q: float
    v: float
    e_fd: float
    charge: float
    has_speed: int

    # Its share of the inertia in service in its island. `origin` is its angle from that centre of
    # inertia at the start, and `anchor` trails that angle.
    island: Index
    weight: float
    anchor: float
    origin: float

    # The wires between the parts of a synchronous machine, in per unit of its own rating.
    emf: complex
    i_fd: float
    speed: float
    sensed_speed: float
    valve_rate: float
    p_ref: float
    p_m: float
    p_e: float  # across the air gap, and so with the stator's loss
    v_ref: float
    v_field: float
    v_s: float

    # The wires of a grid-following plant, each active + j reactive. It has `speed` and `v_ref` too.
    power_orders: complex
    current_orders: complex
    remote: Remote
