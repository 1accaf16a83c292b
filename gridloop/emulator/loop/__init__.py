"""The order of things in time: the SimPy loop, its events, and the runner around it."""
