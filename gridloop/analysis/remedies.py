"""The changes to a scenario that make an unstable loop stable, found by trying each of them."""

from collections.abc import Iterator

from msgspec.structs import replace

from gridloop.analysis import stability
from gridloop.analysis.initialisation import Initialisation
from gridloop.controllers.voltage import with_voltage_control, without_voltage_control
from gridloop.inputs.cases.gain_table import has_voltage_control


def remedies(initial: Initialisation) -> list[str]:
    """A sentence for each. There are none for a loop that is stable, or too large to try."""
    if not is_unstable(initial):
        return []
    return [words for words, changed in _trials(initial) if _is_stable(changed)]


def is_unstable(initial: Initialisation) -> bool:
    """Whether that can be told quickly, and is so."""
    return stability.is_quick_to_analyse(initial) and _is_stable(initial) is False


def _is_stable(initial: Initialisation) -> bool | None:
    loop = stability.sampled_loop(initial)
    return stability.whole_verdict(initial, loop, stability.LARGEST_BEFORE_A_RUN)[0]


def _trials(initial: Initialisation) -> Iterator[tuple[str, Initialisation]]:
    scenario, gains = initial.inputs.scenario, initial.gains
    control, load = scenario.control, scenario.load
    if has_voltage_control(gains):
        key = (
            "no k_voltage and k_accel in control.gain"
            if control.gain
            else "control.voltage_control = false"
        )
        words = f"Voltage control is the cause: the loop is stable with {key}."
        yield words, initial.with_scenario(scenario, without_voltage_control(gains))
    elif control.has_local_gain and not control.gain:
        regulated = with_voltage_control(gains, initial.unlimited, initial.inputs.network.omega_0)
        words = (
            "Nothing regulates the voltage: the loop is stable with control.voltage_control = true."
        )
        yield words, initial.with_scenario(scenario, regulated)
    if load.impedance_share + load.current_share < 1:
        share = round(1 - load.impedance_share, 12)
        words = (
            "Loads of constant power are the hardest kind to serve: "
            f"the loop is stable with load.current_share = {share:g}."
        )
        softer = replace(scenario, load=replace(load, current_share=share))
        yield words, initial.with_scenario(softer, gains)
