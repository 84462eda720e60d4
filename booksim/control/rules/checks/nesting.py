"""The check of nested protection levels within a rule."""

import numpy as np

from booksim.control.rules.checks.inspector import (
    Inspector,
    RuleError,
    array,
    indices,
    instance,
    number,
    require,
    row_starts,
)
from booksim.optimize.limits.nesting import Nesting


def check_nesting(inspector: Inspector, nesting: Nesting) -> None:
    """Raise RuleError unless each product has a bucket on all its legs, and each bucket a level at every review."""
    instance("nesting", nesting, Nesting, "class_nesting(problem, times)")
    times, bucket_start, bucket, label, by_class, protected = nesting
    array("nesting.protected", protected, (None, None), "one for each review and bucket")
    inspector.finite("nesting.protected", protected, may_be_infinite=True)
    if not inspector.is_new("nesting", times, bucket_start, bucket, label, by_class, form=protected.shape):
        return
    array("nesting.times", times, (None,), "one for each review")
    require("nesting.times", times, times >= np.maximum.accumulate(times), "a time no earlier than those before it")
    number("nesting.by_class", by_class)
    array("nesting.label", label, (None,), "one for each bucket", whole=True)
    row_starts("nesting.bucket_start", bucket_start, inspector.legs, "leg", len(label))
    if by_class:
        indices("nesting.label", label, (None,), "one for each bucket", len(inspector.problem.class_ids))
    route = inspector.problem.network.route
    array("nesting.bucket", bucket, route.shape, "one for each leg of each product", whole=True)
    is_on_its_leg = (bucket_start[route] <= bucket) & (bucket < bucket_start[route + 1])
    require("nesting.bucket", bucket, is_on_its_leg, "one of its own leg's buckets")
    if not len(times):
        raise RuleError("nesting.times", "is empty", "needs one review at least")
    due = len(times), len(label)
    if len(protected) < len(times) or protected.shape[1] != len(label):
        raise RuleError("nesting.protected", f"has the shape {protected.shape}", f"its reviews and buckets need {due}")
