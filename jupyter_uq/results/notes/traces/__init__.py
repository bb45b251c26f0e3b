"""Notes that lay the runs beside the rows that they had. ``checks.py`` is the way in."""
