"""Formulas, compounds, balancing and ready-made growth systems."""
