"""Maximum likelihood on a history.

`alternatives`, `periods` and `observations` boil its rows down to what differs between them. `logit` and `lists` say
what a buyer takes, `demand` how many come, and `spread` how that varies. `likelihood` joins these, and `search` finds
its maximum over `parameters`, with `curvature` for speed and for standard errors. `plain_logit` is a short cut.
"""
