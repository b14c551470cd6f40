"""Checks of a fit. They read the posterior and never alter it."""
