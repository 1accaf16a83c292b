"""What stands at a bus and turns its voltage into a current: one file for each model."""
