"""Take observations out of any container; pairing, strata and clusters."""
