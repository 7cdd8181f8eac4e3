"""Who may board a vehicle that has not room for all: a heap of random tickets."""

import numpy as np

from taktlab.kernels.jit import helper
from taktlab.kernels.randomness import combine
from taktlab.model.arrays import Ints

_HOLDER_BITS = 31


@helper
def ticket(draws: np.uint64, traveller: int, connection: int) -> int:
    """The same draws give a traveller the same luck, whoever else is waiting."""
    luck = combine(combine(draws, connection), traveller) >> np.uint64(_HOLDER_BITS + 2)
    return int(np.int64(luck) << _HOLDER_BITS | traveller)


@helper
def holder_of(ticket: int) -> int:
    return ticket & (1 << _HOLDER_BITS) - 1


@helper
def make_heap(tickets: Ints, count: int) -> None:
    for place in range(count // 2 - 1, -1, -1):
        _sink(tickets, place, count)


@helper
def drop_first(tickets: Ints, count: int) -> None:
    tickets[0] = tickets[count - 1]
    _sink(tickets, 0, count - 1)


@helper
def _sink(tickets: Ints, place: int, count: int) -> None:
    while 2 * place + 1 < count:
        child = 2 * place + 1
        if child + 1 < count and tickets[child + 1] < tickets[child]:
            child += 1
        if tickets[place] <= tickets[child]:
            return
        tickets[place], tickets[child] = tickets[child], tickets[place]
        place = child
