"""A made-up airline of any size.

Start at `airline`. A seed stands for one airline, so the order of the random draws in these files must stay as it is.
"""
