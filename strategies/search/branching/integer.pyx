"""Branching on fractional integers. The score is the product of the children's gains.

Where those say little, as under a big M, it also counts a variable's conflicts, how often its children were pruned, and
how much of the domain they took away. Achterberg and Berthold, "Hybrid branching", CPAIOR (2009).
"""

from libc.math cimport INFINITY, ceil, fabs, floor, round

from minuet.graph.memory cimport least, most
from minuet.strategies.search.domain cimport Domain
from minuet.strategies.search.plugins cimport BranchingRule, Candidate, Node
from minuet.strategies.search.propagators.conflicts cimport Conflicts
from minuet.strategies.search.pseudocosts cimport History

cdef double INTEGRALITY = 1e-9  # far below the tolerance of a point, since a big M lets much through so small a gap
cdef double PRUNING_WEIGHT = 1e-2, SHRINKAGE_WEIGHT = 1e-3, CONFLICT_WEIGHT = 0.1
cdef double BLIND_CONFLICT_WEIGHT = 3  # while there is no point, finding one is what counts
cdef double SMALL_GAIN = 0.05  # of the average one
cdef double TINY = 1e-12  # keeps a ratio to an average of zero finite
cdef double CHEAPER = 3  # times than its sibling, for a child to go first on that account
cdef double ROUND_UP = 0.3  # the fraction from which the upper child goes first otherwise
cdef double LARGEST = 1e15  # a larger value is no place to split a range


cdef inline double damped(double ratio) noexcept:
    return ratio / (1 + ratio)


cdef class IntegerBranching(BranchingRule):
    """With `rounds_up` it takes the variable nearest to its ceiling upwards, which mostly opens more than it closes."""

    cdef Conflicts conflicts
    cdef bint rounds_up

    def __init__(self, Conflicts conflicts, bint rounds_up=False):
        self.conflicts, self.rounds_up = conflicts, rounds_up

    cpdef select(self, Node node):
        cdef Domain domain = node.domain
        cdef int k, j
        for k in range(domain.integer_count):
            j = domain.integers[k]
            if domain.lo[j] < node.point[j] < domain.up[j] and fabs(node.point[j] - round(node.point[j])) > INTEGRALITY:
                self._offer(node, j, node.point[j])

    cpdef select_last_resort(self, Node node):
        """The least integral variable that is not fixed. A dive has no use for it."""
        cdef Domain domain = node.domain
        cdef int k, j, best = -1
        cdef double x, value = 0, farthest = -1
        for k in range(0 if node.is_dive else domain.integer_count):
            j = domain.integers[k]
            x = least(most(node.point[j] if fabs(node.point[j]) < LARGEST else 0.0, domain.lo[j]), domain.up[j])
            if domain.lo[j] < domain.up[j] and fabs(x - round(x)) > farthest:
                best, farthest, x = j, fabs(x - round(x)), round(x)
                # The child that keeps x must have a smaller range, so an open end is cut off first.
                value = x - 0.5 if x == domain.up[j] or (x > domain.lo[j] and domain.up[j] < INFINITY) else x + 0.5
        if best >= 0:
            self._offer(node, best, value).may_try = False

    cdef Candidate* _offer(self, Node node, int j, double x) noexcept:
        """The child to plunge into is the one towards the best point, the far cheaper, or the likelier."""
        cdef Candidate* candidate = node.offer_split(j, x, x - floor(x), ceil(x) - x)
        cdef double down = candidate.gains[0], up = candidate.gains[1]
        candidate.second_first = self.rounds_up or up * CHEAPER < down or (x - floor(x) > ROUND_UP and down * CHEAPER >= up)
        if node.best_point != NULL and not node.is_dive and node.number % 2:
            candidate.second_first = node.best_point[j] > x
        return candidate

    cdef double score(self, Node node, Candidate* candidate, double down, double up) noexcept:
        if self.rounds_up:
            return -candidate.branches[1].distance
        cdef int j = candidate.branches[0].column
        cdef History* own = node.pseudocosts.of(j, False)
        cdef History* overall = node.pseudocosts.integers
        cdef double unit = most(0.5 * node.pseudocosts.average(True), TINY)
        cdef double rarity = (overall.tries + 1) / (own[0].tries + own[1].tries + 1)
        cdef double weight = CONFLICT_WEIGHT if node.cutoff < INFINITY else BLIND_CONFLICT_WEIGHT
        return (damped(most(down / unit, SMALL_GAIN) * most(up / unit, SMALL_GAIN))
                + weight * damped(self.conflicts.activity[j] * node.domain.integer_count / (self.conflicts.total + TINY))
                + PRUNING_WEIGHT * damped(rarity * (own[0].prunings + own[1].prunings) / (overall.prunings + 1))
                + SHRINKAGE_WEIGHT * damped(rarity * (own[0].shrinkage + own[1].shrinkage) / (overall.shrinkage + 1)))
