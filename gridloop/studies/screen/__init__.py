"""Contingency screening: every single outage, ranked by its severity."""
