"""Perceived time and the number of transfers in one 32-bit label.

The transfers sit in the low bits, so the smaller label is the quicker route and, among equally
quick ones, the one with fewer transfers. That holds for routes of up to 63 transfers and 194 days.
"""

TRANSFER_BITS = 6
TRANSFER_MASK = (1 << TRANSFER_BITS) - 1
NO_ROUTE = 1 << 30


def transfer_label(penalty_seconds: int) -> int:
    """Return what one transfer adds to a label."""
    return (penalty_seconds << TRANSFER_BITS) + 1
