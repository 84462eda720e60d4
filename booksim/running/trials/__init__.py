"""Trials: chains of departures in which airlines learn from those before.

`layout` says which replications make a trial, `trial` plays one, `learners` keeps each airline's past and plans from
it, and `course` follows the results along it.
"""
