"""Odd-cycle cuts on the graph of the products. With t_i the place of node i in its range, z_ij = t_i + t_j - 2 t_i t_j:

    sum over F of (1 - z) + sum over the rest of the cycle of z >= 1     for any odd subset F of a cycle

These are the facets that sums of products have beyond McCormick's on cycles of any length. The most violated one
through a node is a shortest path in a graph with two copies of it, between which the edges of F cross.

Padberg, "The Boolean quadric polytope: some characteristics, facets and relatives", Math. Program. 45 (1989).
"""

from libc.math cimport INFINITY

import numpy as np

from minuet.graph.evaluation.kinds cimport PRODUCT
from minuet.graph.memory cimport least, most
from minuet.graph.sparse import offsets
from minuet.graph.structure.products import on_cycles
from minuet.strategies.search.separators.dag cimport DagSeparator

cdef double HOP = 0.05  # added to every edge, so that short cycles win
cdef double LONGEST = 0.98
cdef double INSIDE = 1e-3  # a node nearer to a bound lies on no violated cycle
cdef long MAX_STEPS = 3_000_000  # of one call


def build(relaxation, formulation):
    dag = relaxation.model.dag
    products = on_cycles(dag, np.flatnonzero((dag.kind == PRODUCT) & (relaxation.sides > 0)))
    return Cycles(relaxation, products, np.column_stack(dag.ends(products))) if len(products) else None


cdef class Cycles(DagSeparator):
    cdef int vertices, next_source, waiting
    cdef long steps
    cdef int* node  # of each vertex
    cdef int* first  # of its edges
    cdef int* head
    cdef int* product
    cdef int* usable
    cdef int* parent  # of each copy of a vertex, and the edge from there
    cdef int* parent_edge
    cdef int* branch  # the first step on the way to it
    cdef int* heap
    cdef int* heap_place
    cdef int* reached
    cdef int* used  # edges that are in a cut of this round
    cdef double* z
    cdef double* distance

    def __init__(self, relaxation, products, ends):
        DagSeparator.__init__(self, relaxation)
        nodes, ends = np.unique(ends.ravel(), return_inverse=True)
        order, n = np.argsort(ends, kind="stable"), len(nodes)
        self.vertices, self.node, self.first = n, self.memory.ints(nodes), self.memory.ints(offsets(np.bincount(ends)))
        self.head, self.product = self.memory.ints(ends[order ^ 1]), self.memory.ints(products[order // 2])
        self.z, self.usable = self.memory.float_zeros(len(order)), self.memory.int_zeros(n)
        self.parent, self.parent_edge = self.memory.int_zeros(2 * n), self.memory.int_zeros(2 * n)
        self.heap, self.heap_place = self.memory.int_zeros(2 * n), self.memory.int_zeros(2 * n)
        self.branch, self.reached = self.memory.int_zeros(2 * n), self.memory.int_zeros(2 * n)
        self.distance, self.used = self.memory.floats(np.full(2 * n, np.inf)), self.memory.int_zeros(relaxation.point.size)

    cdef int find(self, int limit) except -1:
        cdef int k, source, found = 0, sources = self._measure()
        self.steps = self.first[self.vertices]
        for k in range(self.vertices):
            source = self.next_source = (self.next_source + 1) % self.vertices
            if self.usable[source]:
                found += self._search(source, 1 + limit // sources)
                self.usable[source] = False  # so that no cycle is found twice
            if found >= limit or self.steps > MAX_STEPS:
                break
        self.work += 0.01 * self.steps
        return found

    cdef int _measure(self) noexcept:
        """Set `z` on every edge between usable vertices, and return the number of those."""
        cdef int v, e, a, b, count = 0
        cdef double width_a, width_b, t_a, t_b, both
        for v in range(self.vertices):
            a = self.node[v]
            width_a = self.up[a] - self.lo[a]
            self.usable[v] = 1e-6 < width_a < 1e9 and least(self.x[a] - self.lo[a], self.up[a] - self.x[a]) > INSIDE * width_a
            count += self.usable[v]
        for v in range(self.vertices):
            a = self.node[v]
            for e in range(self.first[v], self.first[v + 1] if self.usable[v] else 0):
                b = self.node[self.head[e]]
                width_a, width_b = self.up[a] - self.lo[a], self.up[b] - self.lo[b]
                t_a, t_b = (self.x[a] - self.lo[a]) / width_a, (self.x[b] - self.lo[b]) / width_b
                both = t_a * t_b + (self.x[self.product[e]] - self.x[a] * self.x[b]) / (width_a * width_b)
                self.z[e], self.used[self.product[e]] = least(1.0, most(0.0, t_a + t_b - 2 * both)), 0
        return count

    cdef int _search(self, int source, int wanted) except -1:
        """Dijkstra's method. A vertex that both its copies are reached at, by different first steps, closes a cycle."""
        cdef int here, e, count = 0, found = 0
        self._reach(2 * source, 0.0, -1, -1, &count)
        while self.waiting and found < wanted:
            here = self._pop()
            if self.heap_place[here ^ 1] < 0 and self.distance[here] + self.distance[here ^ 1] < LONGEST:
                if self.branch[here] // 2 != self.branch[here ^ 1] // 2 and self._fresh(here) + self._fresh(here ^ 1) > 1:
                    self.pool.constant = 1.0
                    self._write_path(here)
                    self._write_path(here ^ 1)
                    found += self.pool.add(0.0)
            self.steps += self.first[here // 2 + 1] - self.first[here // 2]
            for e in range(self.first[here // 2], self.first[here // 2 + 1]):
                if self.usable[self.head[e]] and self.head[e] != source:
                    self._reach(2 * self.head[e] + here % 2, self.distance[here] + self.z[e] + HOP, here, e, &count)
                    self._reach(2 * self.head[e] + 1 - here % 2, self.distance[here] + 1 - self.z[e] + HOP, here, e, &count)
        for e in range(count):
            self.distance[self.reached[e]], self.heap_place[self.reached[e]] = INFINITY, 0
        self.waiting = 0
        return found

    cdef int _fresh(self, int end) noexcept:
        """How many edges of the path are in few cuts yet."""
        cdef int count = 0
        while self.parent[end] >= 0:
            count += self.used[self.product[self.parent_edge[end]]] < 2
            end = self.parent[end]
        return count

    cdef void _write_path(self, int end) noexcept:
        """Subtract the path's length, in terms of the columns."""
        cdef int a, b, product
        cdef double sign, width_a, width_b, scale
        while self.parent[end] >= 0:
            a, b, product = self.node[end // 2], self.node[self.parent[end] // 2], self.product[self.parent_edge[end]]
            sign = -1.0 if end % 2 == self.parent[end] % 2 else 1.0
            width_a, width_b = self.up[a] - self.lo[a], self.up[b] - self.lo[b]
            scale = 2 / (width_a * width_b)
            self.pool.term(product, -sign * scale)
            self.pool.term(a, sign * (1 / width_a + scale * self.lo[b]))
            self.pool.term(b, sign * (1 / width_b + scale * self.lo[a]))
            self.pool.constant -= sign * (self.lo[a] / width_a + self.lo[b] / width_b + scale * self.lo[a] * self.lo[b])
            self.pool.constant -= sign > 0
            self.used[product] += 1
            end = self.parent[end]

    cdef inline void _reach(self, int there, double distance, int origin, int edge, int* count) noexcept:
        """`heap_place` counts from one, and is negative once a copy is settled."""
        if not (distance < LONGEST and distance < self.distance[there]):
            return
        if not self.heap_place[there]:
            self.reached[count[0]] = there
            count[0] += 1
            self.waiting += 1
            self.heap_place[there] = self.waiting
        self.distance[there], self.parent[there], self.parent_edge[there] = distance, origin, edge
        self.branch[there] = there if origin < 0 or self.parent[origin] < 0 else self.branch[origin]
        cdef int place = self.heap_place[there]
        while place > 1 and self.distance[self.heap[place // 2]] > distance:
            self.heap[place] = self.heap[place // 2]
            self.heap_place[self.heap[place]] = place
            place //= 2
        self.heap[place], self.heap_place[there] = there, place

    cdef int _pop(self) noexcept:
        cdef int nearest = self.heap[1], last = self.heap[self.waiting], place = 1, child = 2
        self.waiting -= 1
        while child <= self.waiting:
            child += child < self.waiting and self.distance[self.heap[child + 1]] < self.distance[self.heap[child]]
            if self.distance[self.heap[child]] >= self.distance[last]:
                break
            self.heap[place] = self.heap[child]
            self.heap_place[self.heap[place]] = place
            place, child = child, 2 * child
        self.heap[place], self.heap_place[last] = last, place
        self.heap_place[nearest] = -1
        return nearest
