"""The network, the machines and their equations. No time, files or sockets."""
