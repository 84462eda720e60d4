"""Which products form a market, and which legs a subnetwork."""

from collections.abc import Iterable, Sequence


def components(size: int, groups: Iterable[Sequence[int]]) -> list[list[int]]:
    """Split the numbers below `size` into the smallest parts that keep each group together, in order."""
    # Union-find. Importing a library's graphs would take longer than this does on most networks.
    leader = list(range(size))

    def head_of(number: int) -> int:
        while leader[number] != number:
            leader[number] = leader[leader[number]]
            number = leader[number]
        return number

    for group in groups:
        heads = {head_of(leader[number]) for number in group}
        first = min(heads, default=0)
        for head in heads:
            leader[head] = first
    parts: dict[int, list[int]] = {}
    for number in range(size):
        parts.setdefault(head_of(number), []).append(number)
    return list(parts.values())
