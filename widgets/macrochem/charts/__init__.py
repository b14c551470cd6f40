"""Altair charts and tables: results in, chart out."""
