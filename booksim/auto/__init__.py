"""The search behind the `auto` controller. docs/reference/auto.md explains the method."""
