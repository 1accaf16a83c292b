"""Many runs of one scenario, for `gridloop sweep`."""
