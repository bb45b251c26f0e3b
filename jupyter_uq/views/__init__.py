"""What the user sees: plots, the report, widgets and the ``uq`` accessor."""
