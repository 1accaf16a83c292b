"""Starting a run, resuming it, and carrying it forward from Python."""
