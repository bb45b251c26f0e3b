"""Every doubt about an interval: the checks, and the one table of what they say."""
