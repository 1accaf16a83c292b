"""The mode that keeps the operator and the controllers in the plant's process."""

from gridloop.base.clock import SECOND
from gridloop.base.quantities import Talk
from gridloop.controllers.local import LocalController
from gridloop.emulator.kernel.control import CALLER, CENTRAL, LOCAL
from gridloop.emulator.loop.context import RunContext
from gridloop.emulator.loop.loop import Loop
from gridloop.operator.operator import Operator
from gridloop.results.folder import Summary
from gridloop.wire.messages import OPERATOR, Delivery, Orders, Tick, ToOperator


class Inline:
    """Calls the operator and a user's controllers. The kernel runs the built-in laws itself."""

    def __init__(self, context: RunContext) -> None:
        initial, plant, saved = context.initial, context.plant, context.saved
        control, self.plant = initial.inputs.scenario.control, plant
        self.operator = Operator(initial.operator_model, initial.classes, saved.get(OPERATOR, b""))
        self.central = self.operator.central
        self.commanded_by = CENTRAL if control.centralized else LOCAL
        if control.custom:
            self.commanded_by = CALLER
        # Where the kernel runs a law, a controller is needed only to keep its states and to talk.
        self.controllers: dict[int, LocalController] = {}
        self.numbers: list[int] = plant.network.generators.number.tolist()
        for i, number in enumerate(self.numbers):
            count = len(initial.kinds[i].law.states)
            if control.custom or count:
                states = None if control.custom else plant.control.laws.states[i, :count]
                start = initial.configuration(i), plant.ramp(i), saved.get(number, b""), states
                self.controllers[number] = LocalController(*start)

    def join(self, loop: Loop) -> None:
        pass

    def tick(self, now_ns: int, inbox: list[ToOperator]) -> Orders:
        return self.operator.tick(Tick(now_ns, inbox, patient=True))

    def deliver(self, i: int, point: Delivery) -> bool:
        if self.commanded_by == CALLER:
            self.controllers[self.numbers[i]].receive(point.sequence, point.set_point, point.time_s)
        return True

    def adjust(self, i: int) -> None:
        if self.commanded_by == CALLER:
            self.controllers[self.numbers[i]].ramp = self.plant.ramp(i)

    def command(self, now_ns: int, talks: dict[int, Talk]) -> dict[int, bytes]:
        time_s = now_ns / SECOND
        said = {
            number: self.controllers[number].talk(time_s, talk) for number, talk in talks.items()
        }
        if self.commanded_by == CALLER:
            pairs = zip(self.controllers.values(), self.plant.measurements(), strict=True)
            self.plant.send([controller.command(time_s, x) for controller, x in pairs])
        return {number: message for number, message in said.items() if message}

    def save(self) -> dict[int, bytes]:
        saved = {number: controller.save() for number, controller in self.controllers.items()}
        return {OPERATOR: self.operator.save()} | saved

    def figures(self) -> Summary:
        return {}
