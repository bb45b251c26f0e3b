"""Coverage studies. Each public module has ``main(jobs)``, which prints Markdown tables."""
