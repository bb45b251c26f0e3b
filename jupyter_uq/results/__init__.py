"""The Dataset, and the intervals and advice that are read off it."""
