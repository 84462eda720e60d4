"""What-ifs: a base against changed cases, on the same customers."""
