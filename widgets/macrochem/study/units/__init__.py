"""Numbers, times and units as people write them."""
