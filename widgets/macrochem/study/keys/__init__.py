"""The keys of a study file, and the values that each may have."""
