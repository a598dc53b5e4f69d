"""What every family of cuts has."""


cdef class Separator:
    """`x`, `lo` and `up` follow the relaxation's point and box. `work` adds up about the microseconds spent."""

    def __init__(self, Relaxation relaxation):
        self.memory, self.relaxation, self.dag, self.pool = Memory(), relaxation, relaxation.dag, relaxation.pool
        self.x, self.lo, self.up = relaxation.x, relaxation.box.lo, relaxation.box.up

    cpdef int separate(self, int limit) except -1:
        """Add up to about `limit` cuts that the point violates and that hold on the box. Returns their number."""
        raise NotImplementedError
