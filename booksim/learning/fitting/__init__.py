"""From a history to customers, and to what may be said of them.

`design` says what utilities are made of, `fitting` runs the searches, and `verdicts` sorts what the data tell from what
they don't. `list_growth` finds preference lists. `prediction`, `spill` and `attrition` draw the consequences.
"""
