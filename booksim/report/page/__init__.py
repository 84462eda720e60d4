"""Results as charts, and as one HTML page."""
