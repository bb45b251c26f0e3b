"""Coverage studies, and the playground's trials."""
