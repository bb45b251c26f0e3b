"""Interval formulas on plain arrays, and the one table of methods."""
