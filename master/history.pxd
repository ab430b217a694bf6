cimport cython

ctypedef long long Tick

cdef double JUMP, SMALLEST_SCALE, EXPECTED_SCALE, MEMORY, RIPPLE_MEMORY, MOST_FADING
cdef Tick NEVER

cdef class Signal:
    cdef public double value, previous, candidate, first, middle, last, bound
    cdef public Tick time, end, span
    cdef public bint linear, eager
    cdef public Py_ssize_t slot
    cdef public double[::1] buffer
    cdef public Py_ssize_t reason
    cdef public double weight, amplitude, noise, error, reach
    cdef public long long jumps, surprises, corners
    cdef public int order
    cdef public str name

    cdef void predict(self, Tick end) noexcept
    cdef void observe(self, double value, Tick end) noexcept
    cdef void _weigh_change(self) noexcept
    cdef void withdraw(self) noexcept
    cdef bint accept(self) noexcept
    cpdef double value_at(self, Tick time) noexcept
    cpdef double jump_to(self, double value, Tick now) noexcept
    cpdef void restart(self) noexcept

@cython.final
cdef class Token(Signal):
    cdef public object item, previous_item, next_item

    cpdef observe_item(self, item, Tick end)
    cpdef item_at(self, Tick time)
    cpdef double jump_to_item(self, item, Tick now) except -1

cdef class SmoothSignal(Signal):
    cdef public double d1, d2, d3, next_d1, next_d2, next_d3, age1, age2
    cdef public double miss0, miss1, miss2, miss3, next_miss0, next_miss1, next_miss2, next_miss3
    cdef public double bend, next_bend, held_weight, low, high, stair_value, debt, promised, least_amplitude, fading
    cdef public Tick left_zero, stair_time, probe_time
    cdef public double ripple_error, ripple_rate, probe_value
    cdef public int points, degree, next_degree, highest_degree
    cdef public bint follows_at_once, has_nominal, repays, trusts_slope, next_trusts_slope

    @cython.locals(follows_sliver=bint)
    cdef bint accept(self) noexcept
    cdef inline double _extrapolate(self, double ahead) noexcept
    cdef inline double _mean_change(self) noexcept
    cdef inline double _bounded(self, double value) noexcept
    cdef inline double _polynomial(self, double offset, int degree) noexcept
    cdef inline void _choose_degree(self, double miss0, double miss1, double miss2, double miss3) noexcept
    cdef inline void _weigh(self, double step, double miss0, double miss1, double miss2, double miss3) noexcept
    cdef inline double scale(self) noexcept
    cdef inline void _weigh_ripple(self, double step) noexcept
    cdef void _read_probe(self, double step) noexcept
    cdef inline double _error_of_ripple(self, double departure) noexcept
    cdef inline double _departure(self, Tick time, double value) noexcept
    cdef void observe_slope(self, double slope) noexcept
