"""Fit customers to a booking history, and make a scenario of them.

`question` checks what was asked, and `setting` reads the scenario and the history. `models`, `preference_lists` and
`types` fit them, with `share` for those who buy nothing. `study` gathers a `result` with its `caveats` and `tables`,
and `fitted_scenario` writes the customers down.
"""
