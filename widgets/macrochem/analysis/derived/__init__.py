"""Quantities that follow from a fit's draws."""
