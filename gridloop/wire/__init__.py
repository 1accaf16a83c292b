"""Messages between nodes, and their ZeroMQ transport."""
