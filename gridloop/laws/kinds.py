"""The kinds of control: what each needs, how it gets its gains, and which law it applies."""

from typing import Any, Protocol

from gridloop.laws.law import INTEGRAL, STATE_FEEDBACK, Law


class GainSources(Protocol):
    """The tables of gains that can be made for a scenario, each with a row for every generator."""

    @property
    def papers_gains(self) -> Any:
        """The gains from the paper's linear matrix inequality (LMI), or the scenario's table."""

    def restoring_gains(self, kind: "Kind") -> Any:
        """Make gains on the angle alone, with which this kind's units restore the frequency."""


class Kind:
    """A kind of control. This one, like a droop alone, only passes its set points on."""

    law: Law = STATE_FEEDBACK
    runs_exciters = False  # or else it commands the field directly
    has_feedback = False  # of what was measured at the last few samples
    takes_papers_gain = False
    is_centralized = False  # the operator computes all commands at every sample
    integrates_centrally = False
    follows_agc = False  # the operator's automatic generation control
    restores_locally = False  # by its angle, or by the integral of its speed
    averages = False  # that integral with its neighbours'
    is_custom = False

    def __init__(self, name: str, words: str) -> None:
        self.name, self.words = name, words

    @property
    def restores(self) -> bool:
        """Whether it restores the frequency slowly, with the units sharing that work."""
        return self.follows_agc or self.restores_locally

    @property
    def can_be_analysed(self) -> bool:
        """Whether the linear analysis knows its law."""
        return not (self.is_custom or self.law.states)

    def gains(self, sources: GainSources) -> Any | None:
        """Choose the table in which its generators find their gains. None is for zeros."""
        return None


class PapersLaw(Kind):
    has_feedback = takes_papers_gain = True

    def gains(self, sources: GainSources) -> Any:
        return sources.papers_gains


class Custom(PapersLaw):
    """A user's class. It is offered the paper's gains, and takes the place of the law."""

    is_custom = True


class Lqr(Kind):
    has_feedback = is_centralized = True


class PapersAgc(Lqr):
    integrates_centrally = True


class Conventional(Kind):
    runs_exciters = True


class ConventionalAgc(Conventional):
    follows_agc = True


class Angle(Conventional):
    has_feedback = restores_locally = True

    def gains(self, sources: GainSources) -> Any:
        return sources.restoring_gains(self)


class Consensus(Angle):
    law, averages = INTEGRAL, True


KINDS = {
    kind.name: kind
    for kind in (
        PapersLaw("ndae", "the paper's decentralized law"),
        Kind("droop", "set points alone"),
        Lqr("lqr", "the centralized LQR"),
        PapersAgc("agc", "the paper's centralized AGC"),
        Conventional("conventional", "each unit's own controls"),
        ConventionalAgc("conventional_agc", "each unit's own controls, with the operator's AGC"),
        Angle("angle", "each unit's own controls, with the decentralized angle law"),
        Consensus("consensus", "each unit's own controls, with distributed averaging"),
    )
}


def kind_of(name: str) -> Kind:
    """Find a kind by its name. An unknown one needs nothing, so that other keys can be checked."""
    if name in KINDS:
        return KINDS[name]
    return Custom(name, "your own class") if ":" in name else Kind(name, "unknown")
