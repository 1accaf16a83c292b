"""Networks from MATPOWER and RAW files, and their machines and gains."""
