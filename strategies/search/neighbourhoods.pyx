"""Parts of the domain that are small enough to search for a better point. The kind that has paid best goes next.

    rounding    each integer is next to its value in the node's LP (RENS)
    agreement   those on which that LP and the best point agree are fixed (RINS)
    subtree     the node's own, for a dive that backtracks
    region      all are as in the best point, but for those that a few rows link to some random variables
    mutation    random ones are as in the best point, first those that are off their lower bounds

Danna, Rothberg and Le Pape, "Exploring relaxation induced neighborhoods to improve MIP solutions", Math. Program. 102
(2005), and Hendel, "Adaptive large neighborhood search for mixed integer programming", Math. Program. Comput. 14 (2022).
"""

cimport cython
from libc.math cimport ceil, fabs, floor

import numpy as np

from minuet.graph.memory cimport least

from minuet.graph import tolerances
from minuet.graph.sparse import Csr, ints

cdef double FIRST_SIZE = 0.3, LARGEST_SIZE = 0.9  # the share of the integers that stay free
cdef double GROWTH = 1.15
cdef double MEMORY = 0.7  # of a kind's successes, from one try to the next
cdef double REWARD = 3
cdef double NEAR = 0.1
cdef double WHOLE = tolerances.INTEGRALITY
cdef int SEEDS = 3  # of a region, at most
cdef int PROPAGATIONS = 30  # in one mutation, about
cdef int UPWARDS = 4  # one in so many roundings is a dive that rounds up
cdef int SMALL_TREE = 200  # nodes
cdef double LEAST_WORK = 5e4, WORK_SHARE = 0.1  # that one of them may take; the latter of all work so far
cdef double NEEDED = 5  # times that while there is no point
cdef double BACK_OFF = 0.2  # by which the pause grows with each try that has failed since the last new point...
cdef double RAREST = 15  # ...up to this factor
cdef double SETUP = 50, SETUP_PER_COLUMN = 0.2  # the work of a try that ends at once


@cython.final
cdef class Neighbourhoods:
    """After a try the search goes on for `pause` times its work. The two rules branch in the small trees."""

    def __init__(self, Domain domain, BranchingRule plain, BranchingRule upwards, double pause):
        cdef int kind
        self.memory, self.domain, self.state, self.plain, self.upwards, self.pause = Memory(), domain, 1, plain, upwards, pause
        terms = domain.model.dag.arguments
        defined = np.flatnonzero(terms.lengths)
        definitions = Csr(ints(np.append(0, np.cumsum(terms.lengths[defined] + 1))),
                          ints(np.insert(terms.indices, terms.indptr[defined], defined)), np.ones(len(terms.data) + len(defined)))
        rows = Csr.stack([domain.model.rows, definitions])
        columns = rows.transpose(domain.size)
        self.row_start, self.row_columns = self.memory.ints(rows.indptr), self.memory.ints(rows.indices)
        self.column_start, self.column_rows = self.memory.ints(columns.indptr), self.memory.ints(columns.indices)
        self.order, self.column_seen = self.memory.int_zeros(domain.size), self.memory.int_zeros(domain.size)
        self.row_seen = self.memory.int_zeros(len(rows))
        for kind in range(<int> KINDS):
            self.records[kind] = Record(FIRST_SIZE, 0, 0)

    cdef bint is_due(self, Node node) except -1:
        return node.work() >= self.next_try and not node.must_stop()

    cdef bint enter(self, Node node) except -1:
        """Set the domain to the next neighbourhood of the node in hand. False if that has no point."""
        self.failures = 1 if node.points > self.points else self.failures + 1
        self.points, self.began = node.points, node.work()
        self._choose_kind(node.best_point != NULL)
        if self.kind == SUBTREE:
            return True
        self.domain.load(b"")
        if self.kind == ROUNDING:
            self._round(node.point)
        elif self.kind == AGREEMENT:
            self._agree(node.point, node.best_point)
        elif self.kind == REGION:
            self._free_region(node.best_point)
        elif not self._mutate(node):
            return False
        return node.propagate()

    cdef void _choose_kind(self, bint has_point) noexcept:
        cdef int kind
        cdef Record* records = self.records
        self.kind = ROUNDING
        for kind in range(<int> KINDS):
            if records[kind].work < records[<int> self.kind].work and (has_point or kind == SUBTREE):
                self.kind = <Kind> kind
        if has_point and not self.has_point:  # what was spent on finding a first point says nothing of improving one
            self.has_point, records[<int> ROUNDING].work, records[<int> SUBTREE].work = True, 1, 1
        self.roundings += self.kind == ROUNDING

    cdef bint dives(self, Node node) noexcept:
        """Whether the small tree goes depth first, and ends at its first point."""
        return not node.best_point or self.kind == SUBTREE

    cdef BranchingRule rule(self):
        return self.upwards if self.kind == ROUNDING and self.roundings % UPWARDS == 1 else self.plain

    cdef long budget(self, Node node) noexcept:
        return SMALL_TREE + (0 if node.best_point else self.domain.integer_count)

    cdef double last_work(self, Node node) except -1:
        """When the small tree has to end. Where nodes are dear, its count of them could take all the time."""
        return self.began + (LEAST_WORK + WORK_SHARE * self.began) * (1 if node.best_point else NEEDED)

    cdef int leave(self, Node node, bint exhausted) except -1:
        """A kind grows while it is searched to the end in vain, and shrinks while it is too large for that."""
        cdef Record* record = self.records + <int> self.kind
        cdef double work = node.work() - self.began + SETUP + SETUP_PER_COLUMN * self.domain.size
        cdef bint improved = node.points > self.points
        record.successes = MEMORY * record.successes + improved
        record.work += work / (1 + REWARD * record.successes)
        if not improved:
            record.size = least(LARGEST_SIZE, record.size * GROWTH) if exhausted else record.size / GROWTH
        self.next_try = node.work() + work * self.pause * least(RAREST, 1 + (not improved) * self.failures * BACK_OFF)
        self.tries += 1
        return 0

    def count(self, ledger):
        ledger.count("heuristics", "small trees", self.tries)
        self.tries = 0

    cdef int _below(self, int count) noexcept:
        """A random number."""
        self.state = self.state * 6364136223846793005ULL + 1442695040888963407ULL
        return (self.state >> 33) % count

    cdef void _round(self, const double* x) noexcept:
        """With no luck so far, a random share of the integers stays free."""
        cdef int k, j
        cdef double free = self.records[<int> ROUNDING].size - FIRST_SIZE
        for k in range(self.domain.integer_count):
            j = self.domain.integers[k]
            if self._below(1000) >= 2000 * free:
                self._confine(j, floor(x[j] + WHOLE), ceil(x[j] - WHOLE))

    cdef void _agree(self, const double* x, const double* best) noexcept:
        cdef int k, j
        for k in range(self.domain.integer_count):
            j = self.domain.integers[k]
            if fabs(x[j] - best[j]) < NEAR:
                self._fix(j, best[j])

    cdef void _free_region(self, const double* best) except *:
        """Breadth first over the rows, and the definitions of the DAG."""
        cdef Domain domain = self.domain
        cdef int wanted = 2 + <int> (self.records[<int> REGION].size * domain.integer_count)
        cdef int j, k, entry, row, length, first, variables = domain.model.variable_count, head = 0, count = 0, _
        self.stamp += 1
        for _ in range(1 + self._below(SEEDS)):
            count = self._visit(self._below(domain.size), count)
        while wanted > 0 and head < domain.size:
            while head == count:
                count = self._visit(self._below(domain.size), count)
            j, head = self.order[head], head + 1
            wanted -= domain.whole[j] and j < variables
            for k in range(self.column_start[j], self.column_start[j + 1] if domain.lo[j] < domain.up[j] else 0):
                row = self.column_rows[k]
                if self.row_seen[row] != self.stamp:
                    self.row_seen[row], length = self.stamp, self.row_start[row + 1] - self.row_start[row]
                    first = self._below(length)
                    for entry in range(length):
                        count = self._visit(self.row_columns[self.row_start[row] + (first + entry) % length], count)
        self.stamp += 1
        for k in range(head):
            self.column_seen[self.order[k]] = self.stamp
        for k in range(domain.integer_count):
            j = domain.integers[k]
            if self.column_seen[j] != self.stamp:
                self._fix(j, best[j])

    cdef int _visit(self, int j, int count) noexcept:
        """Returns the new length of `order`."""
        if self.column_seen[j] == self.stamp:
            return count
        self.column_seen[j], self.order[count] = self.stamp, j
        return count + 1

    cdef bint _mutate(self, Node node) except -1:
        """Propagation counts, so that the rest of an assignment row is not taken for free."""
        cdef Domain domain = self.domain
        cdef int k, j, other, turn, waiting = 0, count = domain.integer_count
        cdef double enough = self.records[<int> MUTATION].size * count
        for k in range(count):
            other = self._below(k + 1)
            self.order[k] = self.order[other]
            self.order[other] = domain.integers[k]
        for turn in range(2):
            for k in range(count):
                j = self.order[k]
                if domain.lo[j] < domain.up[j] and (turn or node.best_point[j] > domain.root_lo[j]):
                    self._fix(j, node.best_point[j])
                    waiting += 1
                if waiting > turn * count // PROPAGATIONS + count // (10 * PROPAGATIONS):
                    if not node.propagate():
                        return False
                    if self._free_integers() <= enough:
                        return True
                    waiting = 0
        return True

    cdef int _free_integers(self) noexcept:
        cdef int k, count = 0
        for k in range(self.domain.integer_count):
            count += self.domain.lo[self.domain.integers[k]] < self.domain.up[self.domain.integers[k]]
        return count

    cdef void _fix(self, int j, double value) noexcept:
        self._confine(j, floor(value + 0.5), floor(value + 0.5))

    cdef void _confine(self, int j, double lo, double up) noexcept:
        if lo <= self.domain.up[j] and up >= self.domain.lo[j]:
            self.domain.narrow(j, True, lo)
            self.domain.narrow(j, False, up)
