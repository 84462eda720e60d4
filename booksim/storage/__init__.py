"""Stored runs: their folders, manifests, tables and event logs."""
