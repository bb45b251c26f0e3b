"""Designs and interval formulas on plain arrays, and their fit to a budget."""
