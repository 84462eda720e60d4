"""The built-in controllers, one a file, found through the `booksim.controllers` entry points."""
