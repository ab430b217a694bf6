"""Watching for another thread's word for a moment, since going to sleep and being woken takes longer."""

from cpython.time cimport monotonic

# Longer than two equal steps usually end apart, and shorter than any step that gets a thread.
cdef double SECONDS_OF_WATCHING = 1.5e-4
# The other thread needs this long to let go of the interpreter lock. To ask earlier is to sleep after all.
cdef double SECONDS_OF_GRACE = 1e-5


cdef class Lookout:
    cdef volatile bint has_word

    def tell(self):
        self.has_word = True

    def watch(self):
        """Returns soon, told or not. A lock must do the real waiting."""
        cdef double until = monotonic() + SECONDS_OF_WATCHING
        if not self.has_word:
            with nogil:
                while not self.has_word and monotonic() < until:
                    pass
                until = monotonic() + SECONDS_OF_GRACE
                while monotonic() < until:
                    pass

    def forget(self):
        self.has_word = False
