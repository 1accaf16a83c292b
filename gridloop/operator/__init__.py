"""The system operator: dispatch from a forecast, and set points that must get through."""
