"""A model outside Python: its inputs are exported, and its outputs collected."""
