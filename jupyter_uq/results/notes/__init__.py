"""Every note: the one table of what they say, and the checks that raise them."""
