"""Gross errors: what can go wrong, and how probable each explanation of the data is."""
