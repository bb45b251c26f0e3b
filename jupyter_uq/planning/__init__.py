"""Fit methods to a budget."""
