"""The day-ahead plan of which units run."""
