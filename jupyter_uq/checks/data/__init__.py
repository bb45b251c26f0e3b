"""Checks on the inputs alone, made before any run."""
