"""The network, its loads and its power flow. No time, files or sockets."""
