"""Make runs in other processes and threads, or on a cluster."""
