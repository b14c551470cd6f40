"""The coordinates in which the sampler moves. They change its speed, and never the posterior."""
