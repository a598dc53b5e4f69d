"""The tree: take an open node, solve it, and put its children in the queue. It plunges while the bound stays good.

Land and Doig, "An automatic method of solving discrete programming problems", Econometrica 28 (1960).
"""

cimport cython
from cpython.time cimport monotonic
from libc.math cimport INFINITY, isfinite

from minuet.graph.memory cimport least, most
from minuet.strategies.search.neighbourhoods cimport Neighbourhoods
from minuet.strategies.search.node_solver cimport NodeSolver
from minuet.strategies.search.plugins cimport Candidate, Node
from minuet.strategies.search.queue cimport OpenNode, Queue, open_node

cdef double PLUNGE = 0.3  # a plunge goes on while its bound is in this lowest share of the gap
cdef int BLIND_PLUNGE = 200  # nodes of one plunge beyond the number of integers, while there is no gap to judge it by
cdef double SIZE_MEMORY = 0.99  # of the average sizes, from one node to the next
MEMORY = 4e8  # bytes for the open nodes
cdef long FOREVER = 2**30


@cython.final
cdef class Tree:
    """Between two calls every open node is in `queue`. After a plunge, `stay` more nodes are taken depth first.

    If the open nodes take more than MEMORY, new ones get no warm start. If their ranges alone do, the search
    goes depth first.
    """

    cdef readonly NodeSolver solver
    cdef readonly Node node
    cdef readonly Queue queue
    cdef public Neighbourhoods neighbourhoods
    cdef double memory, last_work
    cdef readonly long branchings, integer_branchings, leaves
    cdef list stack  # the nodes that the present plunge has passed, and its next one
    cdef OpenNode loaded  # the child whose parent's domain and relaxation are still in place
    cdef bint plunges
    cdef long stay, stay_left, plunged
    cdef double ranges_size, start_size  # in bytes, on average of late

    def __init__(self, NodeSolver solver, str selection="best-bound", bint plunges=True, long stay=0):
        self.solver, self.node, self.plunges, self.stay, self.memory = solver, solver.node, plunges, stay, MEMORY
        self.last_work = INFINITY
        self.use(Queue(selection))

    def use(self, Queue queue):
        """Go on with these nodes, whatever has been done to the domain and the relaxation since the last one."""
        self.queue, self.stack, self.loaded, self.stay_left, self.plunged = queue, [], None, self.stay, 0

    @property
    def bound(self):
        return least(self.queue.bound, self.node.cutoff)

    def leave_root(self, snapshot):
        """Make the domain that of the root, with a snapshot of this or another tree's relaxation."""
        self.node.is_root = False
        self.node.domain.make_root()
        self.node.relaxation.leave_root(snapshot)

    cpdef OpenNode here(self):
        """The node in hand, as an open one."""
        return open_node(self.node.domain.save(), self.node.relaxation.save(), self.node.depth, self.node.bound)

    cpdef explore(self, long count, double until=INFINITY):
        """Solve this many nodes, or as many as there is time for before `until` on the monotonic clock."""
        cdef Node node = self.node
        cdef OpenNode entry
        cdef long points = node.points
        limit = node.ledger.goal.node_limit
        node.refresh()
        while count > 0 and not (node.must_stop() or monotonic() >= until) and (entry := self._next()) is not None:
            self._solve(entry)
            count, node.number = count - 1, node.number + 1
            node.ledger.nodes += 1
            if limit is not None and node.ledger.nodes >= limit:
                node.stopped = True
            elif node.is_dive:
                count *= self.stay == 0 or node.points == points  # one that only looks for a point has found it
                count *= node.work() < self.last_work
            elif self.stack and self.neighbourhoods is not None and self.neighbourhoods.is_due(node):
                self._search_neighbourhood()

    cdef OpenNode _next(self):
        cdef OpenNode entry
        while self.stack:
            entry = self.stack.pop()
            if entry.places[0] >= 0 and entry.bound < self.node.cutoff:
                return self.queue.take(entry)
        return self.queue.pop(self.node.cutoff)

    cdef int _solve(self, OpenNode entry) except -1:
        cdef Candidate* candidate = self.solver.solve(entry, entry is self.loaded)
        self.loaded = None
        self.plunged += 1
        if candidate:
            self._branch(candidate)
        elif self.node.bound < self.node.cutoff:
            self.queue.give_up(self.node.bound)
            self.leaves += self.node.is_leaf and not self.node.is_dive
        if self.queue.size * self.ranges_size > self.memory or (self.loaded is not None and self._plunges_on(self.loaded)):
            return 0
        self.stay_left -= 1
        if self.stay_left < 0:
            self.stack, self.stay_left, self.plunged = [], self.stay, 0
        return 0

    cdef int _branch(self, Candidate* candidate) except -1:
        cdef Node node = self.node
        cdef bytes ranges = node.domain.save()
        cdef double estimate = node.bound
        cdef int k, way
        start = None
        if self.queue.size * (self.ranges_size + self.start_size) < self.memory:
            start = node.relaxation.save()
            self.start_size += (1 - SIZE_MEMORY) * (node.relaxation.size_of(start) - self.start_size)
        self.ranges_size += (1 - SIZE_MEMORY) * (len(ranges) - self.ranges_size)
        for k in range(node.count):
            estimate += least(node.candidates[k].gains[0], node.candidates[k].gains[1])
        for k in range(2):  # the one to go on with comes last
            way = k if candidate.second_first else 1 - k
            self.loaded = open_node(ranges, start, node.depth + 1, self.solver.reliability.bounds[way])
            self.loaded.branch, self.loaded.parent_bound = candidate.branches[way], node.bound
            self.loaded.estimate = most(self.loaded.bound, estimate)
            self.queue.push(self.loaded)
            self.stack.append(self.loaded)
        if not node.is_dive:
            self.branchings += 1
            self.integer_branchings += node.domain.whole[candidate.branches[0].column]
        return 0

    cdef bint _plunges_on(self, OpenNode child) except -1:
        cdef double lowest = self.queue.lowest(), gap = self.node.cutoff - lowest
        if not self.plunges or self.queue.is_depth_first:
            return self.plunges
        if not isfinite(gap):
            return self.plunged < BLIND_PLUNGE + self.node.domain.integer_count
        return child.bound <= lowest + PLUNGE * gap

    cdef int _search_neighbourhood(self) except -1:
        """A second tree on the same node and plugins, whose open nodes are thrown away."""
        cdef Node node = self.node
        cdef Neighbourhoods neighbourhoods = self.neighbourhoods
        cdef Tree small = Tree(self.solver)
        rules, self.loaded, node.is_dive = self.solver.rules, None, True
        if neighbourhoods.enter(node):
            small.stay = small.stay_left = FOREVER if neighbourhoods.dives(node) else 0
            small.queue.push(open_node(node.domain.save(), None, 1, -INFINITY))  # the local cuts do not hold there
            self.solver.rules = [neighbourhoods.rule()]
            small.last_work = neighbourhoods.last_work(node)
            small.explore(neighbourhoods.budget(node))
        neighbourhoods.leave(node, small.queue.size == 0)
        self.solver.rules, node.is_dive = rules, False
        return 0

    def count(self):
        """Hand in the statistics since the last time."""
        ledger = self.node.ledger
        self.solver.separation.count(ledger)
        self.node.relaxation.count(ledger)
        for plugin in (*self.node.propagators, *filter(None, [self.neighbourhoods])):
            plugin.count(ledger)
        if self.leaves:
            ledger.count("reductions", "nodes too small to split", self.leaves)
        self.leaves = 0
