"""What to measure next, and how often."""
