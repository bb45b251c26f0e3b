"""The public functions. They wire the other layers together."""
