"""The search behind the `auto` controller. docs/ explains the method."""
