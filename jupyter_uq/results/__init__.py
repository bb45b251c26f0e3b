"""The Dataset, the intervals that are read off it, and the diagnostics."""
