"""Readers for scenarios and the files that they name."""
