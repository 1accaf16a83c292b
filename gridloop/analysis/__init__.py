"""The first operating point, and what can be said of the loop about it without a run."""
