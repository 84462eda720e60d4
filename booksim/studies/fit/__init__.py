"""Fit customers to a booking history, and make a scenario of them.

`question` checks what was asked, and `setting` reads the scenario and the history. `models` and `customer_types` fit
them. `findings` gathers a `result`, and `fitted_scenario` writes the customers down.
"""
