"""A device's port: all that passes between it and the rest of the plant."""

from gridloop.base.arrays import Index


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

    # The power that the sun or the wind offers it now, on its own rating. Its `freedom` to give
    # more of that than its set point ramps with the set point: to 0 if it is curtailed, else to 1.
    available: float
    freedom: float
    freedom_origin: float
    freedom_target: float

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

    # Its share of the inertia in service. `origin` is its angle from the centre of inertia at the
    # start, and `anchor` trails that angle.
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
