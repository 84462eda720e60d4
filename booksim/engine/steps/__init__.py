"""The steps of a replication, as compiled functions that both engines call in the same order."""
