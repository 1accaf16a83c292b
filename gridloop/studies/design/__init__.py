"""What can be known of a loop without running it."""
