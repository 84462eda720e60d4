"""booksim."""
