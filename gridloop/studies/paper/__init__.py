"""The paper's experiments, for `gridloop reproduce`."""
