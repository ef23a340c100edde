"""The Viterbi search that follows a performance through the chords of a sheet."""

import numpy as np

from libc.math cimport INFINITY


cdef class _Frontier:
    """The cheapest known way to each chord, for one played note."""

    cdef double[::1] cost
    cdef int[::1] chords, parent
    cdef unsigned char[::1] jumped
    cdef Py_ssize_t size

    def __cinit__(self, Py_ssize_t n_chords):
        self.cost = np.full(n_chords, np.inf)
        self.chords, self.parent = np.zeros((2, n_chords), np.intc)
        self.jumped = np.zeros(n_chords, np.uint8)

    cdef inline void offer(self, int chord, double cost, int parent, bint jumped) noexcept:
        if cost < self.cost[chord]:
            if self.cost[chord] == INFINITY:
                self.chords[self.size] = chord
                self.size += 1
            self.cost[chord], self.parent[chord], self.jumped[chord] = cost, parent, jumped


cdef _check_indices(const int[::1] indices, Py_ssize_t stop):
    if len(indices) and not (np.min(indices) >= 0 and np.max(indices) < stop):
        raise ValueError("An index lies outside the emissions.")


cdef Py_ssize_t _drop_dead_ends(int[:, ::1] nodes, Py_ssize_t live, Py_ssize_t *best) except -1:
    """Drop the nodes that lead neither to `best` nor to one from `live` on, and count them.

    The others move up, and keep their order. Nearly all paths die within a few notes.
    """
    cdef int[::1] place = np.zeros(nodes.shape[0], np.intc)  # first 1 if it stays, then its new row
    cdef Py_ssize_t node, parent, n_kept = 0
    for node in range(nodes.shape[0] - 1, -1, -1):  # a parent comes before its children
        if node >= live or node == best[0]:
            place[node] = 1
        if place[node] and nodes[node, 1] >= 0:
            place[nodes[node, 1]] = 1
    for node in range(nodes.shape[0]):
        if place[node]:
            place[node], parent = n_kept, nodes[node, 1]
            nodes[n_kept, 0], nodes[n_kept, 1] = nodes[node, 0], place[parent] if parent >= 0 else -1
            n_kept += 1
    if best[0] >= 0:
        best[0] = place[best[0]]
    return nodes.shape[0] - n_kept


def cheapest_path(
    const int[::1] pitch,
    const double[:, ::1] moves,
    const float[:, ::1] emission,
    const int[::1] edge_start,
    const int[::1] edge_target,
    const double[::1] edge_cost,
    const int[::1] holder_start,
    const int[::1] holders,
    const double[::1] jump_cost,
    double extra,
    double beam,
    Py_ssize_t reach,
):
    """See `cheapest_path` in ``_following_fast.pyi``."""
    cdef Py_ssize_t n_notes = pitch.shape[0], n_chords = emission.shape[0]
    if (
        (moves.shape[0], moves.shape[1]) != (n_notes, 3)
        or (edge_start.shape[0], holder_start.shape[0]) != (n_chords + 1, emission.shape[1] + 1)
        or not (edge_start[n_chords] == edge_target.shape[0] == edge_cost.shape[0])
        or holder_start[emission.shape[1]] != holders.shape[0]
        or not (jump_cost.shape[0] and reach > 0)
    ):
        raise ValueError("The shapes of the costs do not match.")
    _check_indices(pitch, emission.shape[1])
    _check_indices(edge_target, n_chords)
    _check_indices(holders, n_chords)
    if min(np.diff(edge_start, prepend=0).min(), np.diff(holder_start, prepend=0).min()) < 0:
        raise ValueError("The rows of a sparse matrix are out of order.")

    cdef _Frontier new = _Frontier(n_chords)
    # Each path that is kept adds a node: its chord, doubled and plus 1 after a jump, and its parent.
    cdef int[:, ::1] nodes = np.empty((4 * n_chords + 1, 2), np.intc)
    cdef double[::1] costs = np.empty(n_chords)  # of the nodes from `live` to `n_nodes`
    cdef Py_ssize_t i, k, node, low, high, middle, n_dropped, live = 0, n_nodes = 0, best = -1
    cdef Py_ssize_t farthest = (jump_cost.shape[0] - 1) // 2
    cdef int p, chord, target, at = 0
    cdef double cost, least = INFINITY
    for i in range(n_notes):
        if n_nodes + n_chords > nodes.shape[0]:  # this note's nodes might not fit
            n_dropped = _drop_dead_ends(nodes[:n_nodes], live, &best)
            live, n_nodes = live - n_dropped, n_nodes - n_dropped
            if 2 * (n_nodes + n_chords) > nodes.shape[0]:
                nodes = np.resize(nodes, (2 * nodes.shape[0], 2))
        p = pitch[i]
        for node in range(live, n_nodes):
            chord, cost = nodes[node, 0] // 2, costs[node - live]
            new.offer(chord, cost + (emission[chord, p] or moves[i, 0]), node, False)
            for k in range(edge_start[chord], edge_start[chord + 1]):
                target = edge_target[k]
                new.offer(target, cost + moves[i, 1] + edge_cost[k] + emission[target, p], node, False)
        low, high = holder_start[p], holder_start[p + 1]
        if best >= 0 and i % (1 + (high - low) // reach):
            middle = low
            while middle < high and holders[middle] < at:  # the holders are sorted
                middle += 1 + (high - low) // 64
            low, high = max(low, middle - reach // 2), min(high, middle + reach // 2)
        for k in range(low, high):
            target = holders[k]
            if i * extra < least + beam:
                new.offer(target, i * extra + emission[target, p], -1, True)
            if best >= 0:
                cost = moves[i, 2] + jump_cost[farthest + max(-farthest, min(target - at, farthest))]
                new.offer(target, least + cost + emission[target, p], best, True)

        least = INFINITY
        for k in range(new.size):
            least = min(least, new.cost[new.chords[k]])
        live = n_nodes
        for k in range(new.size):
            chord = new.chords[k]
            cost, new.cost[chord] = new.cost[chord], INFINITY
            if cost <= least + beam:
                nodes[n_nodes, 0], nodes[n_nodes, 1] = 2 * chord + new.jumped[chord], new.parent[chord]
                costs[n_nodes - live] = cost
                if cost == least and (best < live or chord < at):  # a tie goes to the earliest
                    best, at = n_nodes, chord
                n_nodes += 1
        new.size = 0

    cdef int[::1] path = np.full(n_notes, -2, np.intc)
    i = n_notes
    while best >= 0:
        i -= 1
        path[i], best = nodes[best, 0], nodes[best, 1]
    return np.asarray(path) // 2, np.asarray(path) % 2 == 1, min(least, n_notes * extra)
