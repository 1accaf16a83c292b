"""Nodes in processes of their own: in lock-step or in real time, on one host or several."""
