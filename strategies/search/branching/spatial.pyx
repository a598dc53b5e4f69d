"""Branching on the arguments of violated terms, on complementarities and on fractional integers.

Where the pseudocosts expect more of an integer than of any other column, the rule for integers chooses. Elsewhere a
candidate's score is its expected gain, over the largest among the candidates. A continuous column adds its violation and
what the duals say that this costs; an integer adds how much of the domain its children took away.
Belotti et al., "Branching and bounds tightening techniques for non-convex MINLP", Optim. Methods Softw. 24 (2009).
"""

from libc.math cimport INFINITY, fabs, floor, isfinite, sqrt

from minuet.graph.evaluation.kinds cimport PRODUCT
from minuet.graph.memory cimport least, most
from minuet.strategies.search.domain cimport Domain
from minuet.strategies.search.plugins cimport BranchingRule, Candidate, Node
from minuet.strategies.search.pseudocosts cimport Branch, History
from minuet.strategies.search.relaxations.violations cimport Violations

from minuet.graph import tolerances
from minuet.strategies.search.relaxations import violations

cdef double INTEGRALITY = tolerances.INTEGRALITY, VIOLATED = violations.VIOLATED
cdef double BARELY_VIOLATED = 1e-11
cdef double MIDDLE = 0.4  # the pull of a range's middle on the point where it is split
cdef double WIDE = 1e4  # a range this many times its nearer end is split on a logarithmic scale
cdef double ROUND_UP = 0.4  # the fraction from which an integer's upper child goes first
cdef double SHORTEST = 1e-3  # distance of an integer
cdef double NO_GAIN = 4e-3  # of the gap
cdef double EFFECT = 0.5, INFERENCE = 0.01  # weights in the score; violations and expected gains have one
cdef double TIE = 0.01  # the weight of violations while there are fractional integers, which win a tie
cdef double HANDICAP = 0.04  # of the gap: a continuous column then has to gain this much more than an integer
cdef double PRUNED = 3  # times the average shrinkage, for a child that was pruned
cdef int FIRST = 10, TRIAL_PERIOD = 32  # continuous columns compete at the first choices, and then at one in so many
cdef double TINY = 1e-300


cdef class SpatialBranching(BranchingRule):
    """It follows a run of `RoundedPoint`, which finds the violated rows."""

    cdef Violations found
    cdef Domain domain
    cdef BranchingRule integers
    cdef bint defers
    cdef long choices
    cdef double floor, unit, room

    def __init__(self, Violations found, BranchingRule integers):
        self.found, self.domain, self.integers = found, found.domain, integers

    cpdef select(self, Node node):
        if self.found.nonlinear(VIOLATED, False) + self.found.fractional(INTEGRALITY, True):
            self._offer_all(node)
            if self.found.mixed and self._favours_integers(node):
                self.defers, node.count = True, 0
                self.integers.select(node)

    cpdef select_last_resort(self, Node node):
        """Ever smaller violations, and then a range without an end."""
        cdef Violations found = self.found
        if found.nonlinear(VIOLATED, True) or found.fractional(0.0, False) or found.nonlinear(BARELY_VIOLATED, True) or (
                node.bound == -INFINITY and found.open_ranges()):
            self._offer_all(node)

    cdef double score(self, Node node, Candidate* candidate, double first, double second) noexcept:
        if self.defers:
            return self.integers.score(node, candidate, first, second)
        return candidate.score + self._gain(candidate, first, second) / self.unit

    cdef bint _favours_integers(self, Node node) noexcept:
        """Now and then the continuous columns get their trial anyway, or nothing would be learnt of them."""
        cdef Candidate* candidate
        cdef double[2] best = [0, 0]
        cdef int k, whole, continuous = 0
        for k in range(node.count):
            candidate = node.candidates + k
            whole = self.domain.whole[candidate.branches[0].column]
            best[whole] = most(best[whole], self._gain(candidate, candidate.gains[0], candidate.gains[1]))
            continuous += not whole
        self.choices += 1
        cdef bint is_trial = self.choices <= FIRST or self.choices % TRIAL_PERIOD == 0
        return not continuous or (best[1] > best[0] and not is_trial)

    cdef double _gain(self, Candidate* candidate, double first, double second) noexcept:
        cdef double gain = sqrt(most(least(self.room, first), self.floor) * most(least(self.room, second), self.floor))
        if self.found.mixed and not self.domain.whole[candidate.branches[0].column]:
            return most(0.0, gain - HANDICAP / NO_GAIN * self.floor)
        return gain

    cdef void _offer_all(self, Node node) noexcept:
        cdef Violations found = self.found
        cdef Candidate* candidate
        cdef double size = TINY, inference = TINY, effect
        cdef int k, j
        self.floor, self.room = NO_GAIN * node.gap() if isfinite(node.gap()) else 1.0, node.cutoff - node.bound
        self.unit = effect = self.floor
        self.defers = False
        for k in range(found.count):
            j = found.column[k]
            size, effect = most(size, found.size[k] if found.cause[k] != j else 0.0), most(effect, found.effect[k])
            inference = most(inference, self._inference(node, j))
        for k in range(found.count):
            j, candidate = found.column[k], self._offer(node, found.column[k], found.cause[k])
            if found.cause[k] == j:
                candidate.score = 2 * TIE + INFERENCE * (self._inference(node, j) / inference + 0.1 * found.size[k])
            else:
                candidate.score = (found.size[k] / size + EFFECT * found.effect[k] / effect) * (TIE if found.mixed else 1.0)
            self.unit = most(self.unit, self._gain(candidate, candidate.gains[0], candidate.gains[1]))

    cdef Candidate* _offer(self, Node node, int j, int cause) noexcept:
        cdef Candidate* candidate
        cdef double x = node.point[j], share = least(1.0, self.found.share(j))
        if cause == j:
            candidate = node.offer_split(j, x, most(SHORTEST, x - floor(x)), most(SHORTEST, floor(x) + 1 - x))
        elif self._is_complementarity(cause):
            candidate = node.offer(self._vanishing(cause, 0, share), self._vanishing(cause, 1, share))
        else:
            candidate = node.offer_split(j, self._split_point(j, cause, x), share, share)
        candidate.second_first = x > candidate.branches[0].value + (ROUND_UP if self.domain.whole[j] else 0.0)
        return candidate

    cdef double _inference(self, Node node, int j) noexcept:
        """How much of the domain the children of a column take away, as the geometric mean of the two ways."""
        cdef History* overall = node.pseudocosts.integers
        cdef History* own = node.pseudocosts.of(j, False)
        cdef double usual = (overall.shrinkage + 1) / (overall.tries + 1), product = 1
        cdef int way
        for way in range(2):
            product *= (own[way].shrinkage + usual * (1 + PRUNED * own[way].prunings)) / (own[way].tries + 1)
        return sqrt(product)

    cdef bint _is_complementarity(self, int term) noexcept:
        """Whether it is a product that has to vanish, of factors that each end at zero."""
        cdef double* lo = self.domain.lo
        cdef double* up = self.domain.up
        if self.found.dag.kind[term] != PRODUCT or lo[term] < 0 or up[term] > 0:
            return False
        cdef int a = self._factor(term, 0), b = self._factor(term, 1)
        return (lo[a] == 0) != (up[a] == 0) and (lo[b] == 0) != (up[b] == 0)

    cdef Branch _vanishing(self, int term, int which, double distance) noexcept:
        return Branch(self._factor(term, which), self.domain.lo[self._factor(term, which)] < 0, 0.0, distance)

    cdef inline int _factor(self, int term, int which) noexcept:
        return self.found.dag.arguments[self.found.dag.indptr[term] + which]

    cdef double _split_point(self, int j, int cause, double x) noexcept:
        cdef double lo = self.domain.lo[j], up = self.domain.up[j]
        if lo < 0 < up and not 0 < self.domain.up[cause] - self.domain.lo[cause] < INFINITY:
            return 0.0  # a pole, or a sign that the envelope cannot do without
        if up - lo > WIDE * (1 + fabs(lo)):
            return least(lo + outward_step(lo, x - lo), 0.5 * (lo + up))
        if up - lo > WIDE * (1 + fabs(up)):
            return most(up - outward_step(up, up - x), 0.5 * (lo + up))
        if up - lo == INFINITY:
            return 0.0
        return x if self.domain.whole[j] else x + MIDDLE * (0.5 * (lo + up) - x)


cdef inline double outward_step(double end, double to_point) noexcept:
    """From the near end of a very wide range: past the point, unless the point is itself far out."""
    return most(10 * most(1.0, fabs(end)), least(3 * to_point, 1e3 * (1 + fabs(end))))
