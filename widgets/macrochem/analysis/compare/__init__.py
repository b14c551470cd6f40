"""Hypotheses ranked by how well they predict left-out cultures."""
