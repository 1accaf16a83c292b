"""Checkpoints: what they hold, their files, and those of earlier formats."""
