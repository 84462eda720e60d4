"""A prepared controller, and what stands between its code and the engines."""
