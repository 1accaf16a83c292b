"""The control laws and the kinds of control. Nothing here imports NumPy."""
