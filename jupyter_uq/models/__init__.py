"""A function, a cell or a predictor as a model; its outputs and its random streams."""
