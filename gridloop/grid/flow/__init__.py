"""Power flow and optimal power flow. Only these modules solve with PYPOWER."""
