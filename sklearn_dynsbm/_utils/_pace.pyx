"""How a kernel that has released the GIL lets Ctrl-C and the progress bar through."""


cdef class Paced:
    """Calls `check`, which may raise, after each `interval` of the work it spends.

    The unit of work is the subclass's own. An interval should take about 20 ms.
    """

    def __init__(self, check, int64_t interval):
        self.check, self.interval = check, interval

    # Cython takes the GIL in every call of a function that has a `with gil` block, so
    # this is kept apart from `spend`.
    cdef int call_back(self) except -1 with gil:
        self.work = 0
        self.check()
        return 0
