"""The scenario: its keys, its file, overrides, and the rules that it must satisfy."""
