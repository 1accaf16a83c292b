"""Start a HELICS broker, the feeder and gridloop, all on this machine.

pip install ".[helics]"
python examples/helics/run.py
"""

import subprocess
import sys
from pathlib import Path

import helics as h

HERE = Path(__file__).parent

broker = h.helicsCreateBroker("zmq", "", "--federates=2")
address = h.helicsBrokerGetAddress(broker)
feeder = subprocess.Popen([sys.executable, HERE / "feeder.py", address])
try:
    gridloop = [sys.executable, "-m", "gridloop", "run", HERE / "scenario.toml"]
    status = subprocess.call([*gridloop, "--set", f"helics.broker={address}", *sys.argv[1:]])
    h.helicsBrokerWaitForDisconnect(broker, 5000)
finally:
    feeder.kill()
sys.exit(status)
