"""Which rows a run gets: one class a design, one module a family."""
