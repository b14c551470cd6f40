"""From a posed problem to draws, and whether they can be trusted."""
