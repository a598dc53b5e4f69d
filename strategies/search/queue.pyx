"""The open nodes of a search, and the order in which they are taken."""

cimport cython
from libc.math cimport INFINITY
from libc.stdlib cimport free

from minuet.graph.memory cimport least, resize


@cython.final
@cython.no_gc
cdef class OpenNode:
    """Its parent's ranges and warm start, the branch from there, and an `estimate` of the best point below it."""

    def __init__(self, bytes ranges, start, int depth, double bound, double estimate, double parent_bound=-INFINITY, branch=None):
        self.ranges, self.start, self.depth, self.bound = ranges, start, depth, bound
        self.estimate, self.parent_bound, self.branch.column = estimate, parent_bound, -1
        if branch is not None:
            self.branch = Branch(branch[0], branch[1], branch[2], branch[3])

    def __reduce__(self):
        branch = self.branch.column, self.branch.up, self.branch.value, self.branch.distance
        return OpenNode, (self.ranges, self.start, self.depth, self.bound, self.estimate, self.parent_bound, branch)


cdef OpenNode open_node(bytes ranges, start, int depth, double bound):
    """With no branch yet."""
    cdef OpenNode node = OpenNode.__new__(OpenNode)
    node.ranges, node.start, node.depth, node.branch.column = ranges, start, depth, -1
    node.bound = node.parent_bound = node.estimate = bound
    return node


cdef inline bint precedes(Rank a, Rank b) noexcept:
    return a.key < b.key or (a.key == b.key and a.serial > b.serial)  # the newest of equals comes first


@cython.final
cdef class Heap:
    """A binary heap. Each node notes its place in `places[number]`, so that it can leave out of its turn."""

    def __init__(self, int number):
        self.number, self.nodes = number, []

    def __dealloc__(self):
        free(self.ranks)

    cdef int add(self, OpenNode node, Rank rank) except -1:
        if len(self.nodes) == self.capacity:
            self.capacity = 2 * self.capacity + 16
            resize(&self.ranks, self.capacity * sizeof(Rank))
        self.nodes.append(node)
        return self._sift(len(self.nodes) - 1, node, rank)

    cdef int remove(self, OpenNode node) except -1:
        cdef OpenNode last = self.nodes.pop()
        if last is not node:
            self._sift(node.places[self.number], last, self.ranks[len(self.nodes)])
        node.places[self.number] = -1
        return 0

    cdef int _sift(self, long hole, OpenNode node, Rank rank) except -1:
        """Put the node into the hole, after moving that up or down to where the node belongs."""
        cdef long other, size = len(self.nodes)
        while hole and precedes(rank, self.ranks[(hole - 1) // 2]):
            other = (hole - 1) // 2
            self._put(hole, self.nodes[other], self.ranks[other])
            hole = other
        while (other := 2 * hole + 1) < size:
            other += other + 1 < size and precedes(self.ranks[other + 1], self.ranks[other])
            if not precedes(self.ranks[other], rank):
                break
            self._put(hole, self.nodes[other], self.ranks[other])
            hole = other
        return self._put(hole, node, rank)

    cdef inline int _put(self, long place, OpenNode node, Rank rank) except -1:
        self.nodes[place], self.ranks[place], node.places[self.number] = node, rank, place
        return 0


@cython.final
cdef class Queue:
    """`bound` covers the nodes that wait and those given up, but not one that has been taken."""

    def __init__(self, str selection="best-bound", nodes=()):
        self.selection, self.given_up, self.by_bound = selection, INFINITY, Heap(0)
        self.by_choice = self.by_bound if selection == "best-bound" else Heap(1)
        self.is_depth_first = selection == "depth-first"
        for node in nodes:
            self.push(node)

    def __len__(self):
        return self.size

    def __iter__(self):
        return iter(self.by_choice.nodes[:])

    @property
    def bound(self):
        return least(self.lowest(), self.given_up)

    cdef double lowest(self) noexcept:
        """The least bound of a node that waits."""
        return self.by_bound.ranks[0].key if self.size else INFINITY

    cpdef push(self, OpenNode node):
        self.serial += 1
        self.size += 1
        self.by_bound.add(node, Rank(node.bound, self.serial))
        if self.by_choice is not self.by_bound:
            self.by_choice.add(node, Rank(-node.depth if self.is_depth_first else node.estimate, self.serial))

    cpdef OpenNode pop(self, double cutoff):
        """The next node whose bound is below the cutoff, or None. Those that it passes over are given up."""
        cdef OpenNode node
        while self.size:
            node = self.take(self.by_choice.nodes[0])
            if node.bound < cutoff:
                return node
            self.give_up(node.bound)
        return None

    def deal(self, int parts, int each):
        """Deal the next nodes in turn into parts of at most `each`. All parts but the first are taken and returned."""
        nodes = [self.take(self.by_choice.nodes[0]) for _ in range(min(parts * each, self.size))]
        for node in reversed(nodes[::parts]):
            self.push(node)
        return [nodes[k::parts] for k in range(1, min(parts, len(nodes)))]

    cdef OpenNode take(self, OpenNode node):
        """Take a node that waits, in or out of its turn."""
        self.size -= 1
        self.by_bound.remove(node)
        if self.by_choice is not self.by_bound:
            self.by_choice.remove(node)
        return node

    cpdef void give_up(self, double bound) noexcept:
        """Keep the bound of a part that is pruned, too small or too hard, and will not be searched."""
        self.given_up = least(self.given_up, bound)
