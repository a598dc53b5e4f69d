"""The search: cuts at the root, then the best bound first with plunges, and small trees near the best point."""

from heapq import heappop, heappush

from libc.math cimport INFINITY, ceil, fabs, floor, round

import numpy as np

from minuet.graph.memory cimport least, most
from minuet.subsolvers.linear.branch_and_cut.domain cimport Domain
from minuet.subsolvers.linear.branch_and_cut.nodes cimport Node, NodeSolver
from minuet.subsolvers.linear.branch_and_cut.relaxation cimport NodeLp
from minuet.subsolvers.linear.branch_and_cut.separation cimport Separator
from minuet.subsolvers.linear.simplex.method cimport CUT_OFF, LIMIT, OPTIMAL, UNBOUNDED, Status

from minuet.subsolvers.protocols import MipSolution, Outcome

cdef int ROOT_ROUNDS = 200
cdef int ROUNDING_ROUNDS = 20
cdef int STALL = 3  # rounds that together have to raise the bound...
cdef double PROGRESS = 0.01  # ...by this share of all that it has risen
cdef double PLUNGE = 0.3  # a plunge goes on while its bound is in this lowest share of the gap
cdef double HEURISTIC_SHARE = 0.1  # of all iterations
cdef int SMALL_TREE = 200  # nodes
cdef int REPORT_NODES = 100
cdef double MEMORY = 5e8  # bytes of open nodes, beyond which the search goes depth first
cdef int IDLE_CUTS = 100
cdef double IDLE_SHARE = 1


cdef class Tree:
    """The first `rows` rows of the problem are its own. The others are cuts that `lazy` can make again."""

    cdef NodeSolver solver
    cdef NodeLp lp
    cdef Domain domain
    cdef object lazy, watch, random
    cdef double[::1] best
    cdef long serial, node_limit, heuristic_iterations, successes, attempts, reported

    def __init__(self, problem, int rows, lazy, watch, node_limit=None, priority=None):
        self.domain = Domain(problem, rows)
        self.lp = NodeLp(problem, self.domain, watch)
        self.solver = NodeSolver(problem, self.lp, lazy, priority)
        self.solver.capacity = IDLE_CUTS + <int> (IDLE_SHARE * self.lp.n)
        self.lazy, self.watch, self.best = lazy, watch, None
        self.node_limit = 2**62 if node_limit is None else node_limit

    def search(self):
        """The bound holds for all points but those that `lazy` was told were dropped."""
        cdef Status status = self._root()
        cdef double bound = INFINITY if status == CUT_OFF else self.lp.bound
        if status not in (OPTIMAL, CUT_OFF, LIMIT):
            return MipSolution(Outcome.UNBOUNDED if status == UNBOUNDED else Outcome.ERROR)
        if status == OPTIMAL:
            bound = self._explore(self._here(0), self.node_limit)
        outcome = Outcome.INFEASIBLE if bound == INFINITY else Outcome.LIMIT
        return MipSolution(outcome, bound=least(bound + self.solver.constant, self.solver.cutoff), nodes=self.solver.nodes)

    cdef Status _root(self) except *:
        cdef NodeLp lp = self.lp
        cdef Separator separator = Separator(lp)
        cdef Status status
        cdef list bounds = []
        cdef int rounding = 0, added, _
        self.domain.wake_all()
        if not self.domain.propagate():
            return CUT_OFF
        self.domain.make_root()
        for _ in range(ROOT_ROUNDS):
            if (status := lp.solve()) != OPTIMAL:
                return status
            self.lazy.progress(least(lp.bound + self.solver.constant, self.solver.cutoff), 0)
            bounds.append(lp.bound)
            stalled = len(bounds) > STALL and lp.bound - bounds[len(bounds) - 1 - STALL] <= PROGRESS * (lp.bound - bounds[0])
            if self.watch.expired() or (stalled and rounding):
                break
            added = separator.separate() if rounding and rounding <= ROUNDING_ROUNDS else 0
            added += self.solver.cut(0)
            if not rounding and (stalled or not added):
                rounding, bounds = 1, []
            elif not added or rounding > ROUNDING_ROUNDS:
                break
            else:
                rounding += rounding > 0
            lp.clock += 1
            lp.tidy(self.solver.capacity + added)
        return lp.solve()

    cdef Node _here(self, int depth):
        cdef Node node = Node.__new__(Node)
        node.ranges, node.start, node.column = self.domain.save(), self.lp.save(), -1
        node.depth, node.bound = depth, self.lp.bound
        return node

    cdef double _explore(self, Node node, long budget) except? -1:
        """Search below a node for this many nodes. Returns the least bound of what is left."""
        cdef NodeSolver solver = self.solver
        cdef list heap = [], stack = []
        cdef tuple children
        cdef Node other
        cdef bint is_loaded = False, is_main = not solver.is_heuristic
        cdef long last = solver.nodes + budget
        cdef double lowest
        while node is not None:
            if solver.nodes >= last or self.watch.expired():
                return least(node.bound, self._lowest(heap, stack))
            if is_main and solver.nodes >= self.reported + REPORT_NODES:
                self._report(least(node.bound, self._lowest(heap, stack)))
            children = solver.solve(node, is_loaded)
            self._take_best()
            if len(children) == 1:
                return least(node.bound, self._lowest(heap, stack))
            node, is_loaded = None, False
            if children:
                node, other = self._in_order(children)
                is_loaded = not (is_main and self._try_heuristics(node))
                lowest = heap[0][0] if heap else node.bound
                if stack or self.best is None and not is_main or len(heap) * (len(node.ranges) + 8.0 * self.lp.n) > MEMORY:
                    stack.append(other)
                    continue
                self._push(heap, other)
                if self.lp.cutoff < INFINITY and node.bound > lowest + PLUNGE * (self.lp.cutoff - lowest):
                    self._push(heap, node)
                    node, is_loaded = None, False
            while (node is None or node.bound >= self.lp.cutoff) and (stack or heap):
                node, is_loaded = stack.pop() if stack else heappop(heap)[2], False
            if node is not None and node.bound >= self.lp.cutoff:
                break
        return INFINITY

    cdef int _push(self, list heap, Node node) except -1:
        self.serial -= 1
        heappush(heap, (node.bound, self.serial, node))
        return 0

    cdef double _lowest(self, list heap, list stack) except? -1:
        cdef double lowest = heap[0][0] if heap else INFINITY
        cdef Node node
        for node in stack:
            lowest = least(lowest, node.bound)
        return lowest

    cdef tuple _in_order(self, tuple children):
        """The child to plunge into comes first: the one towards the best point, or else the likelier."""
        cdef Node down = children[0]
        cdef double value = down.value
        cdef bint up = value - floor(value) > 0.3
        if self.best is not None and not self.solver.is_heuristic and self.serial % 2:
            up = self.best[down.column] > value
        return (children[1], down) if up else children

    cdef int _report(self, double bound) except -1:
        self.reported = self.solver.nodes
        self.lazy.progress(least(bound + self.solver.constant, self.solver.cutoff), self.solver.nodes)
        return self.solver.take_cutoff()

    cdef int _take_best(self) except -1:
        if (x := self.lazy.next_point()) is not None:
            self.best = np.array(x)
            self.successes += self.solver.is_heuristic
            self.solver.take_cutoff()
        return 0

    cdef bint _try_heuristics(self, Node node) except -1:
        """Search a small tree in which the integers that the LP shares with the best point are fixed (RINS).

        With no such point, dive. Returns whether it ran, and so has used the LP.
        """
        cdef Domain domain = self.domain
        cdef long before = self.lp.simplex.iterations
        cdef double share = HEURISTIC_SHARE * (1 + 3.0 * self.successes) / (1 + 0.1 * self.attempts + self.successes)
        cdef int k, j, free = 0
        if self.heuristic_iterations > share * before or self.solver.nodes >= self.node_limit:
            return False
        self.lp.restore(node.start)
        if self.best is not None:
            domain.load(b"")
            for k in range(domain.integer_count):
                j = domain.integers[k]
                if fabs(self.lp.x[j] - self.best[j]) < 0.1 and domain.lo[j] <= self.best[j] <= domain.up[j]:
                    domain.narrow(j, self.best[j], self.best[j])
        self.attempts += 1
        if domain.propagate():
            start = self._here(node.depth)
            start.bound = -INFINITY
            self.solver.is_heuristic = True
            self._explore(start, min(SMALL_TREE + domain.integer_count * (self.best is None), self.node_limit - self.solver.nodes))
            self.solver.is_heuristic = False
        self.heuristic_iterations += self.lp.simplex.iterations - before + 100
        return True
