"""Keep the notebook's objects safe from the runs. ``runs.py`` is the way in."""
