"""What-ifs: changes to what an airline sells, met by the customers that it had.

A `recipe` is a scenario as written and the changes to it, which come from `based_on` files and from `paths`. `stages`
builds it: first with the supply as written, which fixes the customers, and then with each change. `listing` lets the
segments follow a changed list of products, and `unnoticed` warns of changes that no customer reacts to.
`rivals` keeps the carriers in step, `by_carrier` finds one carrier's rows, and `flags` reads `--fares` and `--rival`.
"""
