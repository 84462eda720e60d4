"""The commands, each a thin layer over the Python API. Heavy imports stay inside the functions."""
