"""The parts of the `choice` forecaster.

`shoppers` is the model and its priors, and `refit` estimates it. `firmness` tries out what no such fit can see.
"""
