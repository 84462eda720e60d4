"""Playing a line-up: finding and preparing controllers, workers, the cluster and checkpoints."""
