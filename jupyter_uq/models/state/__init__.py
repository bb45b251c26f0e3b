"""What a model can reach, and how that is isolated and fingerprinted."""
