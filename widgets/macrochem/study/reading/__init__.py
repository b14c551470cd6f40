"""From tables to the change of each measurement in each culture."""
