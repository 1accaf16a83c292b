"""A case in the layout of RTS-GMLC: its tables, its units and its time series."""
