"""Start a HELICS broker, the feeder and gridloop, all on this machine.

pip install ".[helics]"
python examples/helics/run.py
"""

import signal
import subprocess
import sys
from pathlib import Path

import helics as h

HERE = Path(__file__).parent

signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C stops gridloop, and all ends with that
broker = h.helicsCreateBroker("zmq", "", "--federates=2")
address = h.helicsBrokerGetAddress(broker)
feeder = subprocess.Popen([sys.executable, HERE / "feeder.py", address], start_new_session=True)
try:
    gridloop = [sys.executable, "-P", "-m", "gridloop", "run", HERE / "scenario.toml"]
    status = subprocess.call([*gridloop, "--set", f"helics.broker={address}", *sys.argv[1:]])
    if status == 0:
        h.helicsBrokerWaitForDisconnect(broker, 5000)
finally:
    feeder.kill()
sys.exit(status)
