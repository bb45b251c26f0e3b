"""The files that are exchanged with a model outside Python: inputs out, outputs in."""
