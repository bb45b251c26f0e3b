"""The magics, and turning a cell into a model."""
