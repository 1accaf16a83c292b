"""The run's side of a federation: what it publishes, and the loads that it takes."""

import cmath
import multiprocessing
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from itertools import count

from gridloop.base.clock import SECOND, round_up, to_ns
from gridloop.emulator.loop.context import RunContext
from gridloop.emulator.loop.loop import Loop
from gridloop.emulator.loop.timeline import Phase, Process
from gridloop.errors import RunError, missing_extra
from gridloop.inputs.scenario.schema import Helics
from gridloop.live.federate import messages as m

PER_MVA = {"MVA": 1.0, "kVA": 1e3, "VA": 1e6}
LARGEST_MVA = 1e7
POLL_S, LEAVING_S = 0.5, 2.0
GRACE_S = 15.0  # beyond the timeout, for the process to start, or to find out who has died


@contextmanager
def federated(context: RunContext, keys: Helics) -> Iterator["Link"]:
    """Join the federation, and wait until it starts."""
    if not find_spec("helics"):
        raise RunError(missing_extra("[helics]", "the helics package", "helics"))
    context.progress.status("Waiting for the federation")
    link, cause = Link(context, keys), ""
    try:
        link.ask(m.Join(keys, link.values()))
        yield link
    except BaseException as error:
        cause = str(error) or "it was stopped"
        raise
    finally:
        link.close(cause)


class Link:
    """Starts the federate's process, and asks it."""

    def __init__(self, context: RunContext, keys: Helics) -> None:
        self.plant, self.progress, self.keys = context.plant, context.progress, keys
        self.pipe, theirs = multiprocessing.Pipe()
        with theirs:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", "gridloop.live.federate", str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,  # where the library logs
                pass_fds=[theirs.fileno()],
                process_group=0,  # so that Ctrl-C reaches only the run
            )

    def close(self, error: str) -> None:
        with suppress(OSError, subprocess.TimeoutExpired):
            self.pipe.send_bytes(m.encode(m.Leave(error)))
            self.process.wait(LEAVING_S)
        self.process.kill()
        self.process.wait(30)

    def ask(self, request: m.Join | m.Exchange) -> m.Answer:
        keys, deadline = self.keys, time.monotonic() + self.keys.timeout_s + GRACE_S
        try:
            self.pipe.send_bytes(m.encode(request))
            while not self.pipe.poll(POLL_S):
                if self.progress.stop:
                    raise KeyboardInterrupt
                if time.monotonic() > deadline:
                    raise RunError(
                        f"no HELICS broker answers at {keys.broker} within {keys.timeout_s:g} s"
                    )
            answer = m.ANSWERS.decode(self.pipe.recv_bytes())
        except (EOFError, OSError):
            raise RunError(f"the process of the federate {keys.name} has died") from None
        if answer.error:
            raise RunError(answer.error)
        return answer

    def exchange(self, loop: Loop) -> Process:
        """A feeder that has left in good order is an event, and its last load stays."""
        every_ns = round_up(to_ns(self.keys.period_s), loop.sample_ns)
        for now_ns in count(round_up(loop.now_ns, every_ns), every_ns):
            yield loop.at(now_ns, Phase.PACE)
            answer = self.ask(m.Exchange(now_ns / SECOND, self.values()))
            for bus, feeder in answer.left.items():
                loop.note("partner_left", f"{feeder} has left, and bus {bus} keeps its last load")
            self.plant.set_loads({bus: self._mva(bus, load) for bus, load in answer.loads.items()})

    def _mva(self, bus: int, load: tuple[float, float]) -> complex:
        mva = complex(*load) / PER_MVA[self.keys.load_unit]
        if not abs(mva) < LARGEST_MVA:
            raise RunError(f"{self.keys.loads[bus]} gave bus {bus} a load of {mva:g} MVA")
        return mva

    def values(self) -> m.Values:
        plant, network = self.plant, self.plant.network
        voltages, base = plant.islands.voltages(), network.base_mva
        values: m.Values = {"frequency_hz": plant.frequency_hz}
        for bus in self.keys.loads if self.keys.buses is None else self.keys.buses:
            v = complex(voltages[network.bus_index(bus)])
            values |= {f"bus/{bus}/v_pu": abs(v), f"bus/{bus}/theta_rad": cmath.phase(v)}
            values[f"bus/{bus}/voltage_pu"] = v.real, v.imag
        outputs = network.generators.number, plant.ports.p * base, plant.ports.q * base
        for number, p, q in zip(*(column.tolist() for column in outputs), strict=True):
            values |= {f"generator/{number}/p_mw": p, f"generator/{number}/q_mvar": q}
        return values
