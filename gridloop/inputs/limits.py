"""Limits on input, far above real use. Beyond one, gridloop refuses at once."""

SCENARIO_BYTES = 10 * 2**20
FILE_BYTES = 500 * 2**20
TABLE_ROWS = 20_000_000
BUSES = 100_000
CENTRALIZED_GENERATORS = 200
PROCESSES = 300
SAMPLES = 10**11
SWEEP_RUNS = 10**5
DISPATCHES = 10**6
MESSAGES_IN_FLIGHT = 10**7
APPLIED_EVENTS = 50_000  # so that a run's scenario stays under SCENARIO_BYTES
TUNED_STATES = 1600
