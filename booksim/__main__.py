"""`python -m booksim`."""

from booksim.cli.main import main

if __name__ == "__main__":
    main()
