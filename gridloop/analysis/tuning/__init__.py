"""A gain for the user's grid: all units' gains chosen together, on the whole linear plant."""
