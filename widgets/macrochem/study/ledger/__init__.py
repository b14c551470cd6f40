"""One mass balance for closed and vented bottles, feeds, samples, evaporation, off-gas and decay."""
