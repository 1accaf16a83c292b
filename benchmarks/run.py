"""Measure gridloop against its targets, with the peers timed in the same run. Linux only.

With no names it runs all but the long ones: `rts-week`, `zmq-4h` and `realtime-10min`.
"""

import argparse
import os
import platform

import processes
import psutil
import speed
from measure import emulate, say

USUAL = (
    *(speed.peers, speed.wecc, speed.solar, speed.rts, speed.pegase, speed.texas),
    *(speed.baselines, speed.stepping, speed.resetting),
    *(processes.zmq, processes.footprint, processes.first_run, processes.sweep, processes.realtime),
    processes.demo,
)
LONG = speed.rts_week, processes.zmq_4h, processes.realtime_10min

if __name__ == "__main__":
    parts = {part.__name__.replace("_", "-"): part for part in (*USUAL, *LONG)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=", ".join(parts))
    names = parser.parse_args().names or list(parts)[: len(USUAL)]
    if unknown := set(names) - set(parts):
        parser.error(f"no benchmark is named {', '.join(unknown)}")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    emulate("duration_s=1", *speed.UNDER_AGC)  # compiles the kernel
    for name in names:
        print(f"{name}: {parts[name].__doc__}")
        before = psutil.cpu_times()
        parts[name]()
        after = psutil.cpu_times()
        say(
            "processor time that the host took away",
            f"{(after.steal - before.steal) / (sum(after) - sum(before)):.1%}",
        )
