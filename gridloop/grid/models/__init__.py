"""The equations of what is connected to the network: machines and loads."""
