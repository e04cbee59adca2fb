"""Who hears whom, as lists of arcs, so that cost follows the number of arcs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from consensus_ros.model.arrays import Array, Indices, Mask

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix


@dataclass(frozen=True, eq=False)
class Arcs:
    """A digraph on robots `0 .. size - 1`, sorted by receiver and then by sender."""

    size: int
    senders: Indices
    receivers: Indices
    fixed_gains: Array | None = None
    """NaN on the arcs whose gain is left to the fading model."""

    @classmethod
    def of(
        cls, size: int, senders: ArrayLike, receivers: ArrayLike, gains: ArrayLike | None = None
    ) -> Arcs:
        """Sort the given arcs and drop repeats."""
        codes = np.asarray(receivers, dtype=np.int64) * size + np.asarray(senders, dtype=np.int64)
        codes, first = np.unique(codes, return_index=True)
        fixed = None if gains is None else np.asarray(gains, dtype=float)[first]
        if fixed is not None and np.isnan(fixed).all():
            fixed = None
        return cls(size, codes % size, codes // size, fixed)

    def __len__(self) -> int:
        return len(self.senders)

    @property
    def is_complete(self) -> bool:
        return len(self) == self.size * (self.size - 1)

    @cached_property
    def reverse(self) -> Indices:
        """For each arc, the index of the arc that runs the other way, or -1."""
        return self.find(self.receivers, self.senders)

    def find(self, senders: Indices, receivers: Indices) -> Indices:
        """The index of each given arc, or -1."""
        codes = self.receivers * self.size + self.senders
        wanted = receivers.astype(np.int64) * self.size + senders
        found = np.minimum(np.searchsorted(codes, wanted), len(codes) - 1)
        return np.where(codes[found] == wanted, found, -1)

    def sum_per_receiver(self, values: Array | None = None) -> Array:
        """Add up one value per arc; without values, count the arcs."""
        return np.bincount(self.receivers, values, self.size).astype(float)

    def both_ways(self) -> Arcs:
        return _undirected(self.size, self.senders, self.receivers)

    def repeated(self, count: int) -> Arcs:
        """That many copies, as one digraph with no arc from one copy to another."""
        shifts = self.size * np.arange(count)[:, None]
        senders, receivers = (shifts + self.senders).ravel(), (shifts + self.receivers).ravel()
        return Arcs(count * self.size, senders, receivers)

    def dense(self, gains: Array) -> Array:
        """The matrix H, with `H[receiver, sender] = gain`; one for each row of `gains`."""
        matrix = np.zeros((*gains.shape[:-1], self.size, self.size))
        matrix[..., self.receivers, self.senders] = gains
        return matrix

    def sparse(self, gains: Array) -> csr_matrix:
        """The matrix H in compressed rows."""
        from scipy.sparse import csr_matrix

        row_starts = np.searchsorted(self.receivers, np.arange(self.size + 1))
        return csr_matrix((gains, self.senders, row_starts), shape=(self.size, self.size))


def strong_components(size: int, senders: Indices, receivers: Indices) -> Indices:
    """A label per robot; two robots share one when each can reach the other."""
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    graph = coo_matrix((np.ones(len(senders)), (senders, receivers)), shape=(size, size))
    return connected_components(graph, connection="strong")[1]


def reached_from(size: int, senders: Indices, receivers: Indices, roots: Sequence[int]) -> Mask:
    """The robots that a path leads to from any of the roots."""
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import breadth_first_order

    # One more node, which sends to all roots, makes it a single search.
    ends = np.append(senders, [size] * len(roots)), np.append(receivers, roots)
    graph = coo_matrix(
        (np.ones(len(ends[0])), np.array(ends, dtype=int)), shape=(size + 1, size + 1)
    )
    return np.isin(np.arange(size), breadth_first_order(graph.tocsr(), size)[0])


def _undirected(size: int, one: Indices, other: Indices) -> Arcs:
    return Arcs.of(size, np.concatenate([one, other]), np.concatenate([other, one]))


@lru_cache(maxsize=2)
def complete(size: int) -> Arcs:
    receivers, senders = np.nonzero(~np.eye(size, dtype=bool))
    return Arcs(size, senders, receivers)


@lru_cache(maxsize=2)
def ring(size: int, degree: int = 2) -> Arcs:
    """Each robot talks with its `degree / 2` nearest on either side."""
    hops = np.arange(1, min(degree // 2, size - 1) + 1)
    robots = np.repeat(np.arange(size), len(hops))
    return _undirected(size, robots, (robots + np.tile(hops, size)) % size)


def directed_ring(size: int) -> Arcs:
    robots = np.arange(size)
    return Arcs.of(size, robots, (robots + 1) % size)


def line(size: int) -> Arcs:
    return _undirected(size, np.arange(size - 1), np.arange(1, size))


def star(size: int) -> Arcs:
    """The first robot is the hub."""
    return _undirected(size, np.zeros(size - 1, dtype=np.int64), np.arange(1, size))


def grid(size: int, columns: int | None = None) -> Arcs:
    """Rows are filled in order, and the last may be short."""
    columns = columns or math.ceil(math.sqrt(size))
    robots = np.arange(size)
    left = robots[(robots % columns < columns - 1) & (robots + 1 < size)]
    upper = robots[robots + columns < size]
    return _undirected(
        size, np.concatenate([left, upper]), np.concatenate([left + 1, upper + columns])
    )


def random_digraph(size: int, degree: int, rng: np.random.Generator) -> Arcs:
    """Each robot hears `degree` others. A hidden cycle through all makes it strongly connected."""
    extra = min(degree, size - 1) - 1
    hops = np.ones((size, extra + 1), dtype=np.int64)
    if extra:
        # Sorted draws plus 0, 1, 2, ... are distinct, with no need to draw again.
        draws = np.sort(rng.integers(2, size - extra + 1, (size, extra)), axis=1)
        hops[:, 1:] = draws + np.arange(extra)
    cycle = rng.permutation(size)
    senders = cycle[(np.arange(size)[:, None] - hops) % size]
    return Arcs.of(size, senders.ravel(), np.repeat(cycle, extra + 1))


def connecting_range(positions: Array) -> float:
    """The shortest radio range at which robots at these positions form one network."""
    from scipy.cluster.hierarchy import linkage

    return float(linkage(positions, method="single")[-1, 2])
