"""The mode that keeps the operator and the controllers in the plant's process."""

from gridloop.base.arrays import Array
from gridloop.base.clock import SECOND
from gridloop.controllers.local import LocalController, restored_states, saved_states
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
        self.controllers = [
            LocalController(initial.configuration(i), plant.ramp(i), saved.get(number, b""))
            for i, number in enumerate(plant.network.generators.number.tolist())
            if control.custom
        ]
        # The states of the laws that the kernel runs, as views of its table.
        self.states: dict[int, Array] = {}
        for i, number in enumerate(plant.network.generators.number.tolist()):
            law = initial.kinds[i].law
            if law.states and not control.custom:
                self.states[number] = plant.control.laws.states[i, : len(law.states)]
                self.states[number][:] = restored_states(law, saved.get(number, b""))

    def join(self, loop: Loop) -> None:
        pass

    def tick(self, now_ns: int, inbox: list[ToOperator]) -> Orders:
        return self.operator.tick(Tick(now_ns, inbox, patient=True))

    def deliver(self, i: int, point: Delivery) -> bool:
        if self.controllers:
            self.controllers[i].receive(point.sequence, point.set_point, point.time_s)
        return True

    def adjust(self, i: int) -> None:
        if self.controllers:
            self.controllers[i].ramp = self.plant.ramp(i)

    def command(self, now_ns: int) -> None:
        pairs = zip(self.controllers, self.plant.measurements(), strict=True)
        self.plant.send([controller.command(now_ns / SECOND, x) for controller, x in pairs])

    def save(self) -> dict[int, bytes]:
        saved = {number: saved_states(states.tolist()) for number, states in self.states.items()}
        saved |= {controller.generator: controller.save() for controller in self.controllers}
        return {OPERATOR: self.operator.save()} | saved

    def figures(self) -> Summary:
        return {}
