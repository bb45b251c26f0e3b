"""Run a plan here, in processes or on a cluster, and keep its runs."""
