"""Priors, the PyMC model, sampling, the fit and its storage."""
