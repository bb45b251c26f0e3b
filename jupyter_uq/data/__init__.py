"""Rows out of any container; pairing, strata and clusters."""
