"""Fingerprints of a model, which tell whether stored runs are still its own."""
