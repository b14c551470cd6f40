"""LOO, checks, direct estimates, trends and planning."""
