"""Phasor measurement units (PMUs): buses as a stream in IEEE C37.118.2 over TCP."""
