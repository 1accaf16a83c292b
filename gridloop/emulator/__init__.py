"""The SimPy loop, and the plant and links that it drives."""
