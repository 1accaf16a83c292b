"""The compiled hot path: small functions over named tuples of arrays."""
