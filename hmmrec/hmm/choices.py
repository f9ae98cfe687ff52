"""The best ways to make several independent choices, such as a label for each symbol of a lattice path."""

import heapq
from collections.abc import Iterator, Sequence


def best_choices(options: Sequence[Sequence[float]], count: int, beam: float) -> Iterator[tuple[float, dict[int, int]]]:
    """Yield up to `count` combinations within `beam` of the best, best first.

    options: for each choice, its options' scores in falling order.
    A combination is its total score, and the rank taken at each choice where that is not the first.
    """
    total = sum([scores[0] for scores in options])
    yield total, {}
    # With the choices sorted by what their second option loses, each combination has at most three successors.
    order = sorted([(scores[0] - scores[1], index) for index, scores in enumerate(options) if len(scores) > 1])
    heap: list[tuple[float, int, int, tuple[tuple[int, int], ...]]] = [(order[0][0], 0, 1, ())] if order else []
    for _ in range(count - 1):
        if not heap or heap[0][0] > beam:
            return
        loss, place, rank, earlier = heapq.heappop(heap)
        second_loss, index = order[place]
        taken = (*earlier, (index, rank))
        yield total - loss, dict(taken)
        if rank + 1 < len(options[index]):
            heapq.heappush(heap, (loss + options[index][rank] - options[index][rank + 1], place, rank + 1, earlier))
        if place + 1 < len(order):
            heapq.heappush(heap, (loss + order[place + 1][0], place + 1, 1, taken))
            if rank == 1:
                heapq.heappush(heap, (loss - second_loss + order[place + 1][0], place + 1, 1, earlier))
