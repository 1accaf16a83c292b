"""What to try against a loop that the linearisation finds unstable."""

from gridloop.analysis import stability
from gridloop.analysis.agc_margins import AgcLoop
from gridloop.analysis.initialisation import Initialisation
from gridloop.analysis.margins import UNDAMPED_PER_S
from gridloop.analysis.remedies import remedies
from gridloop.inputs import limits
from gridloop.inputs.cases.gain_table import has_voltage_control

LONGEST_SAMPLE_S = 0.05  # for which the gain is synthesised


def before_a_run(initial: Initialisation) -> str | None:
    """The warning of a loop that is predicted to be unstable, or that could not be checked."""
    if initial.unanalysable:
        return None
    stable, decay = None, None
    if stability.is_quick_to_analyse(initial):
        loop = stability.sampled_loop(initial)
        stable, decay = stability.whole_verdict(initial, loop, stability.LARGEST_BEFORE_A_RUN)
    if stable is None:
        return "the stability check was skipped: this loop is large; `gridloop design` goes further"
    if stable:
        return None
    why = f"a mode grows at {-decay:.3g} per second" if decay else "its delay is beyond the margin"
    if decay is not None and abs(decay) <= UNDAMPED_PER_S:
        why = "a mode is not damped at all"
    warning = f"the loop is predicted to be unstable: {why}; running it anyway"
    cures = about_instability(initial) + about_tuning(initial)
    return f"{warning}. {' '.join(cures)}" if cures else warning


def about_instability(initial: Initialisation) -> list[str]:
    """What makes the linearised loop unstable, where it is and that can be told."""
    return _about_timing(initial) or remedies(initial)


def about_tuning(initial: Initialisation) -> list[str]:
    """Point from an unstable gain of the LMI to a tuned one."""
    control = initial.inputs.scenario.control
    is_the_lmis = control.has_local_gain and not control.gain and control.synthesis == "lmi"
    if not is_the_lmis or initial.state_count > limits.TUNED_STATES:
        return []
    return ['The LMI sees each machine alone and no delay: try control.synthesis = "tuned".']


def _about_timing(initial: Initialisation) -> list[str]:
    """Whether the delay or the sample period is what makes the loop unstable."""
    control = initial.inputs.scenario.control
    if not (stability.is_quick_to_analyse(initial) and (control.has_feedback or initial.agc)):
        return []
    loop = stability.sampled_loop(initial)
    if not loop.is_stable_undelayed:
        if control.has_local_gain and control.sample_s > LONGEST_SAMPLE_S:
            return [f"The gain is made for a control.sample_s of {LONGEST_SAMPLE_S:g} or less."]
        return []
    up, down = stability.delays(initial)
    stable, _ = stability.verdict(loop, up, down, stability.LARGEST_BEFORE_A_RUN)
    if stable is not False:
        return _about_agc(initial, stability.agc_loop(initial, loop))
    link, samples = "operator" if control.centralized else "local", loop.longest_delay()
    margin = "" if samples is None else f" of {1000 * stability.margin_s(initial, samples):g} ms"
    longest_ms = 1000 * stability.margin_s(initial, (up + down).max())
    return [
        f"The delay is over this loop's margin{margin}: shorten links.{link}.delay_s.",
        f"It is {longest_ms:g} ms.",
    ]


def _about_agc(initial: Initialisation, loop: AgcLoop | None) -> list[str]:
    if loop is None or stability.agc_verdict(initial, loop)[0] is not False:
        return []
    if (margin_s := stability.agc_margin_s(initial, loop)) is None:
        return ["The AGC is too fast for these turbines: lengthen control.agc.restore_s."]
    return [
        f"The delay is over the AGC's margin of {margin_s:g} s each way: "
        "shorten links.operator.delay_s, or lengthen control.agc.restore_s."
    ]


def about_voltage(initial: Initialisation) -> list[str]:
    """What the scenario lacks of the things that hold a real grid's voltage up."""
    control, loads, advice = initial.inputs.scenario.control, initial.load_model, []
    if not (control.uses_exciters or has_voltage_control(initial.gains)):
        keys = "control.voltage_control = true"
        if not control.has_local_gain:
            keys = f'control.kind = "ndae" with {keys}'
        elif control.gain:
            keys += " in place of control.gain"
        if initial.custom:
            advice.append("Have your controller regulate state.v_pu, if it does not.")
        else:
            advice.append(f"Nothing regulates the voltage: try {keys}.")
    if not loads.impedance_share and not loads.current_share:
        advice.append(
            "The loads are constant power, which is the hardest kind to serve: "
            "try load.impedance_share = 0.3."
        )
    return advice
