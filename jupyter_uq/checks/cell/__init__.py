"""Checks on what a cell reads, and on how the notebook came by it."""
