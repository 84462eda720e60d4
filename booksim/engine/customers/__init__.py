"""Who comes in a replication, and what each of them would buy."""
