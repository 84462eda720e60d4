"""Several airlines that share the customers.

`carriers` keeps each one's legs and products together, and `own_view` is the scenario that one of them plans on.
"""
