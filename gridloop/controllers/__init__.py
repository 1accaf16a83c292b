"""Control laws, their gains and their margins."""
