"""The report under a cell: its words, its picture and its controls."""
