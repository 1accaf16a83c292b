"""Whether an operator's process is of a release that knows the keys which its scenario uses.

Operators have never said which release they are. But each saves its memory, and the fields of that
show what it knows.
"""

from contextlib import suppress

import msgspec

from gridloop.inputs.scenario import classes
from gridloop.inputs.scenario.schema import Scenario


def ignored_keys(scenario: Scenario, saved: bytes) -> list[str]:
    """List the keys that the operator which has saved this would pass over."""
    operator, agc = scenario.operator, scenario.control.agc
    fields = dict.fromkeys(classes.of_operator(operator, agc), "dispatcher")
    if not scenario.control.follows_agc:
        fields.pop(classes.AGC_LAW_KEY, None)
    if operator.commitment:
        fields["operator.commitment"] = "standing"
    if operator.dispatch == "economic":
        fields["operator.dispatch"] = "standing"
    if scenario.grid.tap_changers:
        fields["grid.tap_changers"] = "moved"
    with suppress(msgspec.DecodeError):
        known = msgspec.msgpack.decode(saved, type=dict[str, msgspec.Raw])
        return [key for key, field in fields.items() if field not in known]
    return []
