"""A file for each block diagram of the detailed plant's exciters."""
