"""Numbers that the compiled modules share. Each imports those that it needs into C variables of its own."""

# Aliases, because Cython takes a plain `int` to mean a Python object, and not the `.pxd` file's C type.
Ticks = int
Count = int

NEVER = 2**62

# Marks a condition that seldom holds. Compiled, the other case then runs straight through, without a jump.
rarely = bool

# How a continuous input is handed over.
LATEST = 0  # its newest value: plain held inputs, and participants that do not integrate
POLYNOMIAL = 1
MEAN = 2
# Two stairs: the last third of the step gets the end value, and the rest what makes the mean right. That
# split also matches the first moment of a ramp, so held inputs are accurate to third order, and outputs
# that feed through end on the right value.
STAIRS = 3

# A step in which nothing moves, taken only to have outputs recomputed. A tick is near a double's last digit.
NEGLIGIBLE = 1000
# How many ticks a time can be off after a few sums and products.
ROUNDING = 16
# The shortest step that is ever proposed. It leaves room for the negligible steps of an instant.
SHORTEST = 20_000

# An error this far over the limit is not the smooth kind: its onset is closed in on by halving.
ABRUPT = 100.0
# A signal with no nominal value that is only just leaving zero is expected to grow to this size.
EXPECTED_SCALE = 1e-3

# The reasons for a step's end that every run has. Signals and participants add theirs.
END, CHANGE, LOCATED, LIMIT, RESTART = range(5)
