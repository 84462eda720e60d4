"""Cabins in the forms that tables give them, turned into the one that a scenario has."""
