"""The dashboard's controls, in a group for each thing that they act on."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from html import escape
from typing import Any

from bokeh.layouts import column, row
from bokeh.models import Button, Div, Select, TextInput

from gridloop.grid.network import Network
from gridloop.inputs.remarks import link_words
from gridloop.inputs.scenario import events
from gridloop.live.dashboard import messages as m
from gridloop.wire.messages import OPERATOR

LOAD_STEP = 0.02
SYNC_WAIT_S = 60.0  # for which a branch between two islands waits for its synchronism check
ALL = "all"
LONGEST_DELAY_MS = {"operator": 60_000, "local": 2000, "peer": 60_000}
LARGEST_OFFSET_MS = 1000
# Bokeh would typeset whatever stands between $$ in a name or in what was typed.
plain_div = partial(Div, disable_math=True)


class Refusal(Exception):
    """Why what was typed cannot be done."""


class Group:
    """Some controls, with a line for what is in force and one for a refusal.

    `layout` is what the page shows. `show` keeps it up to date with the status `now`.
    """

    def __init__(self, request: Callable[[m.Action], None], network: Network) -> None:
        self.request, self.network = request, network
        self.numbers: list[int] = network.generators.number.tolist()
        self.buttons: list[Any] = []
        self.state = plain_div(margin=(0, 5))
        self.refusal = plain_div(
            visible=False, margin=(0, 5), styles={"color": "#b00020", "font-weight": "bold"}
        )
        self.in_force: dict[Any, tuple[object, str]] = {}
        self.layout = column(*self.rows(), self.refusal, self.state)

    def rows(self) -> list[Any]:
        raise NotImplementedError

    def show(self, now: m.Status, begun: m.Begun) -> None:
        raise NotImplementedError

    def enable(self, running: bool) -> None:
        for button in self.buttons:
            button.disabled = not running

    def button(self, label: str, action: Callable[[], m.Action], kind: str = "default") -> Any:
        def clicked() -> None:
            try:
                self.request(action())
                self.refusal.visible = False
            except Refusal as refusal:
                self.refusal.text = f'<span role="alert">{escape(str(refusal))}</span>'
                self.refusal.visible = True

        self.buttons.append(Button(label=label, button_type=kind, align="end"))
        self.buttons[-1].on_click(clicked)
        return self.buttons[-1]

    def follow(self, field: Any, whose: object, value: str) -> None:
        """A field gets the value in force as that changes, and is left to the typist otherwise."""
        if self.in_force.get(field) != (whose, value):
            field.value, self.in_force[field] = value, (whose, value)

    def typed(self, field: Any, low: float, high: float) -> float:
        with suppress(ValueError):
            if low <= (value := float(field.value)) <= high:
                return value
        text = field.value
        field.value = self.in_force.get(field, (None, ""))[1]
        raise Refusal(
            f"{field.title} must be a number from {low:g} to {high:g}, not {text!r}. "
            "Nothing was changed."
        )


class LoadControls(Group):
    def rows(self) -> list[Any]:
        def step(change: float) -> Any:
            event, words = events.Step(at_s=0, load=change), f"step the load by {change:+.0%}"
            return self.button(f"Load {change:+.0%}", lambda: m.Apply(event, words), "primary")

        return [row(step(LOAD_STEP), step(-LOAD_STEP))]

    def show(self, now: m.Status, begun: m.Begun) -> None:
        self.state.text = f"Net load {now.net_load_mw:,.0f} MW, forecast {now.forecast_mw:,.0f} MW"


class OperatorControls(Group):
    def rows(self) -> list[Any]:
        kill = self.button("Kill the operator", lambda: m.Kill(OPERATOR, False), "danger")
        restart = self.button("Restart the operator", lambda: m.Kill(OPERATOR, True))
        self.of_process = row(kill, restart)
        return [self.of_process]

    def show(self, now: m.Status, begun: m.Begun) -> None:
        self.of_process.visible = bool(begun.choices)
        self.state.text = f"The operator {'is silent' if OPERATOR in now.silent else 'answers'}"


class BranchControls(Group):
    def rows(self) -> list[Any]:
        count = len(self.network.branches.start)
        options = [(str(i), self.network.branch_name(i)) for i in range(count)]
        self.which = Select(title="Branch", value="0", options=options, width=110)
        trip = self.button("Trip branch", lambda: self._switch(close=False), "danger")
        return [row(self.which, trip, self.button("Close", lambda: self._switch(close=True)))]

    def _switch(self, close: bool) -> m.Action:
        i, b = int(self.which.value), self.network.branches
        name = self.network.branch_name(i)
        one, other = self.network.buses.number[[b.start[i], b.end[i]]]
        if self.closed[i] == close:
            raise Refusal(f"Branch {name} is {'closed' if close else 'open'} already.")
        kind = partial(events.CloseBranch, wait_s=SYNC_WAIT_S) if close else events.TripBranch
        event = kind(at_s=0, from_bus=int(one), to_bus=int(other), circuit=int(b.circuits()[i]))
        return m.Apply(event, f"{'close' if close else 'trip'} branch {name}")

    def show(self, now: m.Status, begun: m.Begun) -> None:
        i, self.closed, self.layout.visible = int(self.which.value), now.closed, bool(now.closed)
        if not now.closed:  # the case has one bus
            return
        state = "closed" if now.closed[i] else "open"
        for k, steps in now.moved.items():
            if i in (regulator := self.network.regulators[k]).branches:
                setting = regulator.setting_words(regulator.first + steps, self.network.base_mva)
                state += f", with its tap at {setting}"
        self.state.text = f"Branch {self.network.branch_name(i)} is {state}"


class UnitControls(Group):
    def rows(self) -> list[Any]:
        numbers = [*map(str, self.numbers)]
        self.which = Select(title="Generator", value=numbers[0], options=numbers, width=80)
        self.clock = TextInput(title="Clock offset (ms)", width=110)
        self.of_process = row(
            self.button("Kill its controller", lambda: m.Kill(self.number, False), "danger"),
            self.button("Restart its controller", lambda: m.Kill(self.number, True)),
        )
        trip = self.button("Trip unit", self._trip, "danger")
        return [
            row(self.which, trip, self.clock, self.button("Set clock", self._set)),
            self.of_process,
        ]

    @property
    def number(self) -> int:
        return int(self.which.value)

    def _trip(self) -> m.Action:
        if not self.on[self.numbers.index(self.number)]:
            raise Refusal(f"Generator {self.number} is tripped already.")
        event = events.TripGenerator(at_s=0, generator=self.number)
        return m.Apply(event, f"trip generator {self.number}")

    def _set(self) -> m.Action:
        ms = self.typed(self.clock, -LARGEST_OFFSET_MS, LARGEST_OFFSET_MS)
        event = events.SetClock(at_s=0, generator=self.number, offset_s=ms / 1000)
        return m.Apply(event, f"offset generator {self.number}'s clock by {ms:+g} ms")

    def show(self, now: m.Status, begun: m.Begun) -> None:
        i, self.on = self.numbers.index(self.number), now.on
        offset = f"{1000 * now.clock_offset_s[i] + 0:.6g}"
        self.follow(self.clock, i, offset)
        self.of_process.visible = bool(begun.choices) and not begun.centralized
        words = (
            f"gives {now.p_mw[i]:,.0f} MW, set to {now.p_set_mw[i]:,.0f}"
            if now.on[i]
            else "is tripped"
        )
        silent = "; its controller is silent" if self.number in now.silent else ""
        self.state.text = f"Generator {self.number} {words}; clock {offset} ms{silent}"


class LinkControls(Group):
    def rows(self) -> list[Any]:
        self.link = Select(title="Link", value="operator", options=["operator"], width=95)
        options = [ALL, *map(str, self.numbers)]
        self.whose = Select(title="of generator", value=ALL, options=options, width=85)
        self.delay = TextInput(title="Delay (ms)", width=80, placeholder="varies")
        self.loss = TextInput(title="Loss (%)", width=70, placeholder="varies")
        cut = self.button("Cut", lambda: m.Cut(self.link.value, self.generator, False), "danger")
        mend = self.button("Mend", lambda: m.Cut(self.link.value, self.generator, True))
        delay, loss = self.button("Set delay", self._delay), self.button("Set loss", self._loss)
        return [row(self.link, self.whose, cut, mend), row(self.delay, delay, self.loss, loss)]

    @property
    def generator(self) -> int | None:
        return None if self.whose.value == ALL else int(self.whose.value)

    def _delay(self) -> m.Action:
        delay_s = self.typed(self.delay, 0, LONGEST_DELAY_MS[self.link.value]) / 1000
        return self._set(f"delay {delay_s:g} s", delay_s=delay_s)

    def _loss(self) -> m.Action:
        percent = self.typed(self.loss, 0, 100)
        return self._set(f"loss {percent:g}%", loss=percent / 100)

    def _set(self, words: str, **change: Any) -> m.Action:
        event = events.SetLink(at_s=0, link=self.link.value, generator=self.generator, **change)
        return m.Apply(event, f"{link_words(self.link.value, self.generator)}: {words}")

    def show(self, now: m.Status, begun: m.Begun) -> None:
        self.link.options = list(now.links)
        if self.link.value not in now.links:
            self.link.value = "operator"
        chosen = now.links[self.link.value]
        if self.generator is not None:
            chosen = [chosen[self.numbers.index(self.generator)]]
        whose, spans = (self.link.value, self.generator), []
        for field, values in (
            (self.delay, [1000 * link.delay_s for link in chosen]),
            (self.loss, [100 * link.loss for link in chosen]),
        ):
            ends = list(dict.fromkeys(f"{end:g}" for end in (min(values), max(values))))
            self.follow(field, whose, ends[0] if len(ends) == 1 else "")
            spans.append(" to ".join(ends))
        cut = sum(link.is_cut for link in chosen)
        words = f"; {cut} of {len(chosen)} cut" if cut else ""
        self.state.text = "In force: {} ms of delay, {}% lost".format(*spans) + words


GROUPS = LoadControls, UnitControls, LinkControls, BranchControls, OperatorControls
