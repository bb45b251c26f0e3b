"""A job from start to end: its options, the three stages, and resuming."""
