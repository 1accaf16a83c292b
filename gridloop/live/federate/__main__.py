"""The federate's process, which makes all calls of the HELICS library."""

import os
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

import helics as h

from gridloop.errors import RunError
from gridloop.inputs.scenario.schema import Helics
from gridloop.live.federate import messages as m

LONGEST_PAUSE_S, QUERY_MS, LEAVING_S = 0.005, 2000, 1.0


class Federate:
    """`feeders` has, by a bus's number, the name of the federate that gives its load."""

    def __init__(self, keys: Helics) -> None:
        self.keys, info = keys, h.helicsCreateFederateInfo()
        h.helicsFederateInfoSetCoreTypeFromString(info, "zmq")
        waits = f"--timeout={keys.timeout_s}s --querytimeout={QUERY_MS}ms"
        h.helicsFederateInfoSetCoreInitString(info, f"--federates=1 {waits}")
        h.helicsFederateInfoSetBroker(info, keys.broker)
        h.helicsFederateInfoSetFlagOption(info, h.HELICS_FLAG_UNINTERRUPTIBLE, True)
        try:
            self.own = h.helicsCreateValueFederate(keys.name, info)
        except h.HelicsException as error:
            raise RunError(f"no HELICS broker at {keys.broker} took {keys.name}: {error}") from None
        self.outputs: dict[str, Any] = {}
        self.inputs: dict[int, Any] = {}
        self.feeders: dict[int, str] = {}
        self.partners: list[str] = []

    def join(self, values: m.Values) -> m.Answer:
        federate, keys = self.own, self.keys
        for name, value in values.items():
            key, kind = f"{keys.name}/{name}", "complex" if isinstance(value, tuple) else "double"
            self.outputs[name] = h.helicsFederateRegisterGlobalTypePublication(federate, key, kind)
        for bus, key in keys.loads.items():
            self.inputs[bus] = h.helicsFederateRegisterSubscription(federate, key)
        h.helicsFederateEnterInitializingModeAsync(federate)
        self._await(h.helicsFederateEnterInitializingModeComplete, "before the start")
        self._meet()
        self._publish(values)
        h.helicsFederateEnterExecutingModeAsync(federate)
        self._await(h.helicsFederateEnterExecutingModeComplete, "before the start")
        return m.Answer()

    def _meet(self) -> None:
        self.partners = [name for name in self._ask("root", "federates") if name != self.keys.name]
        owners = {key: name for name in self.partners for key in self._ask(name, "publications")}
        for bus, key in self.keys.loads.items():
            if key not in owners:
                others = ", ".join(self.partners) or "none"
                raise RunError(
                    f"helics.loads.{bus}: no federate publishes {key!r}; the others are: {others}"
                )
            self.feeders[bus] = owners[key]

    def exchange(self, time_s: float, values: m.Values) -> m.Answer:
        if time_s:
            h.helicsFederateRequestTimeAsync(self.own, time_s)
            self._await(h.helicsFederateRequestTimeComplete, f"at t = {time_s:g} s")
        answer = m.Answer()
        for bus, feeder in list(self.feeders.items()):
            if h.helicsInputIsUpdated(self.inputs[bus]):
                load = h.helicsInputGetComplex(self.inputs[bus])
                answer.loads[bus] = load.real, load.imag
            elif self._ask(feeder, "isconnected") is False:
                answer.left[bus] = self.feeders.pop(bus)
        self._publish(values)
        return answer

    def leave(self, error: str) -> None:
        """An error here is one of the whole federation."""
        if error:
            words = f"{self.keys.name} has failed: {error}"
            h.helicsFederateGlobalError(self.own, 1, words)
        h.helicsFederateDisconnect(self.own)
        h.helicsCloseLibrary()

    def _publish(self, values: m.Values) -> None:
        for name, value in values.items():
            if isinstance(value, tuple):
                h.helicsPublicationPublishComplex(self.outputs[name], *value)
            else:
                h.helicsPublicationPublishDouble(self.outputs[name], value)

    def _ask(self, whom: str, what: str) -> Any:
        return h.helicsQueryExecute(h.helicsCreateQuery(whom, what), self.own)

    def _await(self, complete: Callable[[Any], Any], when: str) -> None:
        """Wait for the call that is under way, looking ever less often."""
        began = time.monotonic()
        try:
            while not h.helicsFederateIsAsyncOperationCompleted(self.own):
                if (waited_s := time.monotonic() - began) > self.keys.timeout_s:
                    raise TimeoutError(f"no answer came within {self.keys.timeout_s:g} s")
                time.sleep(min(waited_s / 10, LONGEST_PAUSE_S))
            complete(self.own)
        except (TimeoutError, h.HelicsException) as error:
            gone = [name for name in self.partners if self._ask(name, "isconnected") is not True]
            if who := ", ".join(gone or self.partners):
                raise RunError(f"the federate {who} has died or stopped {when}: {error}") from None
            raise RunError(f"the federation did not come together {when}: {error}") from None


def serve(pipe: Connection) -> None:
    """Answer the run until it leaves or is gone."""
    federate, error = None, "its process has ended"
    with suppress(EOFError, OSError):
        while not isinstance(request := m.REQUESTS.decode(pipe.recv_bytes()), m.Leave):
            try:
                if isinstance(request, m.Join):
                    federate = Federate(request.keys)
                    answer = federate.join(request.values)
                elif federate:
                    answer = federate.exchange(request.time_s, request.values)
            except (RunError, h.HelicsException) as failure:
                answer = m.Answer(error=str(failure))
            pipe.send_bytes(m.encode(answer))
        error = request.error
    threading.Timer(LEAVING_S, os._exit, [1]).start()
    with suppress(h.HelicsException):
        if federate:
            federate.leave(error)
    os._exit(0)


if __name__ == "__main__":
    serve(Connection(int(sys.argv[1])))
