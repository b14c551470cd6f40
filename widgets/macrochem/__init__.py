"""Microbial biomass yield and cell weight by probabilistic macrochemical modelling."""
