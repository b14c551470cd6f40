"""Reading tables, units, the study file, the simulator and examples."""
