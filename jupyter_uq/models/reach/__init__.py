"""What a model can reach: its variables, functions, classes and generators."""
