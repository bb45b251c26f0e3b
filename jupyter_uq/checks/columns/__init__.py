"""Statistics of a table's columns, for the checks. They know nothing of notes."""
