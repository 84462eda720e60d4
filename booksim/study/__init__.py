"""Studies: replications, workers, statistics and stored runs."""
