"""The interfaces of the tree's plugins, and the node that each is handed. A plugin is a subclass in Cython or Python.

The division of work follows Achterberg, "Constraint Integer Programming", PhD thesis, TU Berlin (2007).
"""

cimport cython
from cpython.time cimport monotonic
from libc.math cimport INFINITY, NAN, fabs, floor

import numpy as np

from minuet.graph.memory cimport least, most
from minuet.subsolvers.lp.status cimport CUT_OFF, FAILED, LIMIT

cdef double POLL_SECONDS = 0.002  # between two questions to the ledger
cdef int PROPAGATION_ROUNDS = 20
cdef double BLIND_GAP = 0.3, LEAST_GAP = 1e-3  # without a cutoff, the gap is this share of the bound, and this on top
cdef double LEAST_GAIN = 1e-12  # so that a child with none does not hide the gain of its sibling
cdef double ROUND_UP = 0.3  # the fraction from which the upper child goes first


cdef class Relaxation:
    """Gives a `bound` and a `point` for the node's domain. One that takes cuts has a `pool`."""

    def __init__(self, int columns):
        self.point, self.bound = np.zeros(columns), -INFINITY

    cpdef Status solve(self, Node node) except *:
        """Set `bound`, and write into `point`. CUT_OFF says that nothing is below the node's cutoff."""
        raise NotImplementedError

    cpdef object save(self):
        """The warm start of the node's children, which has to pickle."""

    cpdef restore(self, start):
        """Go to a warm start. It is None where there was no memory to keep it."""

    cpdef double size_of(self, start) except -1:
        """About how many bytes a warm start takes."""
        return 8.0 * len(self.point)

    cpdef double work(self) except -1:
        """A clock that does not depend on the machine, in about microseconds."""
        return 0.0

    cdef Status trial(self, Node node, long iterations) except *:
        """For strong branching: set `bound` after a short solve, and leave the point and the warm start as they are."""
        return FAILED

    def follow_all_bounds(self):
        """Heed the bounds of every column from now on, since any may be branched on."""

    def snapshot(self):
        """What the root has found, for `leave_root` here and in the workers."""

    def leave_root(self, snapshot):
        pass

    def count(self, ledger):
        """Hand in the statistics since the last time."""


cdef class Propagator:
    """Shrinks `node.domain`. Its methods return False once the node has nothing below the cutoff."""

    cpdef bint propagate(self, Node node) except -1:
        """Whenever bounds have moved."""
        return True

    cpdef bint tighten(self, Node node) except -1:
        """Once the relaxation is solved and cut. It leaves the relaxation solved."""
        return True

    cdef int learn(self, Node node) except -1:
        """When the relaxation has just been cut off."""
        return 0

    def count(self, ledger):
        """Hand in the statistics since the last time."""


cdef class Separator:
    """Adds cuts. One that `rests` is called ever more rarely while it does not move the bound.

    One that is a `last_resort` is called only when the others have found nothing, or have stalled.
    """

    rests = False
    last_resort = False

    cpdef separate(self, Node node):
        """Add cuts that the node's point violates."""

    cpdef bint enforce(self, Node node) except -1:
        """At a point that no rule branches on. True if the relaxation has changed, and has to be solved again."""
        return False


cdef class BranchingRule:
    """Names candidates. The rules are asked in turn until one does."""

    cpdef select(self, Node node):
        """Add candidates that part the node's point from the model's points."""

    cpdef select_last_resort(self, Node node):
        """Add any candidate that makes the domain smaller, at a node that nothing else can close."""

    cdef double score(self, Node node, Candidate* candidate, double first, double second) noexcept:
        """For these gains of its children. The highest score wins."""
        return candidate.score if candidate.score == candidate.score else most(first, LEAST_GAIN) * most(second, LEAST_GAIN)


cdef class Heuristic:
    """Looks for points, at one node in every `period` and at each that cannot be split.

    With a period of 0 it only tests the relaxation's point, and runs before every branching.
    """

    period = 1

    cpdef run(self, Node node):
        pass


@cython.final
cdef class Node:
    """The node in hand. Its columns begin with the variables of `model`, and `lift` extends a point of that to all.

    `is_root` holds until the root's bounds and cuts are final, and `is_dive` in a heuristic's small tree. `spent` is the
    work of all but the relaxation. An `observer` is called with the node after each step, for tests.
    """

    def __init__(self, model, ledger, Domain domain, list propagators, lift=None):
        self.memory, self.model, self.ledger, self.domain, self.lift = Memory(), model, ledger, domain, lift
        self.propagators, self.pseudocosts = propagators, Pseudocosts(domain.integral)
        self.is_root, self.bound, self.best, self.status = True, -INFINITY, INFINITY, FAILED
        priority = domain.model.priority
        self.priority = self.memory.floats(np.concatenate((priority, np.zeros(domain.size - len(priority)))))
        self.candidates = <Candidate*> self.memory.float_zeros((domain.size + 1) * sizeof(Candidate) // sizeof(double))
        self.incumbent = np.zeros(domain.size)
        self.refresh()

    def use(self, Relaxation relaxation):
        """A relaxation is built on a domain that has been propagated, so it comes after the node."""
        self.relaxation, self.pool, self.point = relaxation, relaxation.pool, self.memory.floats(relaxation.point)

    cpdef begin(self, int depth, double bound):
        self.depth, self.bound, self.enforcements, self.is_leaf, self.is_closed = depth, bound, 0, False, False

    def close(self):
        """Search no further below this node. Its bound is kept."""
        self.is_closed = True

    cpdef bint is_open(self) noexcept:
        return self.bound < self.cutoff and not self.is_closed

    cpdef double gap(self) noexcept:
        """What is left to close at this node, or failing a cutoff something of the bound's size."""
        return self.cutoff - self.bound if self.cutoff < INFINITY else BLIND_GAP * fabs(self.bound) + LEAST_GAP

    cpdef double work(self) except -1:
        return self.spent + self.relaxation.work()

    cpdef refresh(self):
        """Take the ledger's news. Whoever has handed it a point calls this."""
        self.stopped, self.next_poll = self.ledger.should_stop(), monotonic() + POLL_SECONDS
        self.cutoff = self.ledger.cutoff
        if self.lift is not None and self.ledger.best < self.best:
            self.best, self.incumbent[:] = self.ledger.best, self.lift(self.ledger.incumbent.x)
            self.best_point = self.best_point or self.memory.floats(self.incumbent)
            self.points += 1

    cpdef bint must_stop(self) except -1:
        if monotonic() >= self.next_poll:
            self.refresh()
        return self.stopped

    cpdef report(self):
        """The root's bound holds for the whole model, so the ledger need not wait for the node to end."""
        if self.proves and self.depth == 0:
            self.ledger.prove(least(self.bound, self.cutoff))

    cpdef bint propagate(self) except -1:
        """False if the domain has nothing below the cutoff."""
        cdef Propagator propagator
        cdef long changes
        cdef int _
        for _ in range(PROPAGATION_ROUNDS):
            changes = self.domain.changes
            for propagator in self.propagators:
                if not propagator.propagate(self):
                    return False
            if self.domain.changes == changes:
                break
        return True

    cpdef bint solve(self) except -1:
        """Solve the relaxation, and say whether the node is still open."""
        self.status = self.relaxation.solve(self)
        self.bound = most(self.relaxation.bound, self.bound)
        if self.status == CUT_OFF:
            self.bound = most(self.bound, self.cutoff)
            self.learn()
        elif self.status == LIMIT:
            self.refresh()
        return self.is_open()

    cdef int learn(self) except -1:
        cdef Propagator propagator
        for propagator in self.propagators:
            propagator.learn(self)
        return 0

    cpdef bint observe(self, step, bint alive) except -1:
        """Returns `alive`, which says whether the step has left anything of the node."""
        if self.observer is not None:
            self.observer(self, step, alive)
        return alive

    cdef Candidate* offer(self, Branch first, Branch second) noexcept:
        """List a candidate, unless one of a higher priority is listed. The caller may go on to fill in the result."""
        cdef double priority = self.priority[first.column]
        if not self.count or priority > self.top_priority:
            self.count, self.top_priority = 0, priority
        cdef Candidate* candidate = self.candidates + self.count
        candidate.branches[0], candidate.branches[1] = first, second
        candidate.gains[0], candidate.gains[1] = self.pseudocosts.expected(first), self.pseudocosts.expected(second)
        candidate.score, candidate.second_first, candidate.may_try = NAN, False, True
        self.count += priority == self.top_priority and self.count < self.domain.size
        return candidate

    cdef Candidate* offer_split(self, int column, double value, double down, double up) noexcept:
        """At this value, with these distances. An integer goes up to the floor of the value, and from the next one."""
        if self.domain.whole[column]:
            value = most(least(floor(value), self.domain.up[column] - 1), self.domain.lo[column])
        return self.offer(Branch(column, False, value, down), Branch(column, True, value + self.domain.whole[column], up))

    @property
    def x(self):
        return self.relaxation.point[: self.model.variable_count].copy()

    @property
    def lower(self):
        return self.domain.lower[: self.model.variable_count].copy()

    @property
    def upper(self):
        return self.domain.upper[: self.model.variable_count].copy()

    def submit(self, x, str source):
        """Hand in a point. Returns its objective, or None if it fails the check."""
        value = self.ledger.submit(np.array(x), source)
        self.refresh()
        return value

    def add_candidate(self, int column, double value, score=None, up_first=None):
        """`offer_split` for Python. Without a score, pseudocosts and strong branching decide."""
        cdef double down = value - floor(value) if self.domain.whole[column] else 0.5
        cdef Candidate* candidate = self.offer_split(column, value, down, 1 - down)
        candidate.score, candidate.may_try = NAN if score is None else score, score is None
        candidate.second_first = down >= ROUND_UP if up_first is None else up_first
