"""A job from start to end: prepare, execute, assemble."""
