"""What-ifs: changes to what an airline sells, met by the customers that it had.

A `recipe` is a scenario as written and the changes to it, which come from `based_on` files and from `paths`. `stages`
builds it: first with the supply as written, which fixes the customers, and then with each change. `listing` lets the
segments follow a changed list of products, and `unnoticed` warns of changes that no customer reacts to.
`search` finds what a path picks, with `by_carrier` for one carrier's rows. `rivals` keeps the carriers in step, and
`flags` reads `--fares` and `--rival`.
"""
