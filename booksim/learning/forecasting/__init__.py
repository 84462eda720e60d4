"""From an airline's `past` to the problem that its controller plans on.

A `forecaster` returns a forecast, and `problems` makes a `learned_problem` of that, with the `variances` and show rates
that the past suggests. `pickup`, `em`, `q` and `choice` are the built-in forecasters.
"""
