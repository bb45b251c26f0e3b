"""Checks that lay the runs beside the rows that they had."""
