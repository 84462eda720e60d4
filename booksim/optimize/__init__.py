"""Linear and dynamic programs on a Problem: arrays in, arrays out."""
