"""Which events count as disturbances, and so get a close-up."""

LEAD = 0.1  # the time that a close-up has before its disturbance, as a share of that after it
# The kinds of event that disturb the loop, in words.
DISTURBANCES = {
    "step": "a step ({})",
    "trip_generator": "the trip of {}",
    "trip_branch": "the trip of {}",
    "close_branch": "the closing of {}",
    "synchronised": "the joining of two islands at {}",
    "fault": "a fault ({})",
    "step_voltage_reference": "a step of a voltage reference ({})",
    "step_set_point": "a step of a set point ({})",
    "set_link": "a change of the {}",
    "set_clock": "a clock's offset ({})",
    "tamper": "false data ({})",
    "clear_tamper": "the end of false data ({})",
    "load_shed": "the shedding of {}",
    "controller_silent": "a controller's silence",
    "operator_silent": "the operator's silence",
}
