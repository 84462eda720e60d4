"""The validated scenario, as a file describes it."""
