"""Work that goes beyond one run: design analysis, sweeps and the experiments of the paper."""
