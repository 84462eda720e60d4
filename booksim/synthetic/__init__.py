"""A made-up airline of any size."""
