"""The magics: their line, help and completion."""
