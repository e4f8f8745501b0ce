# What a distribution supplies for each cell. Its functions run over arrays in short loops,
# one for each exp or log, so that the processor overlaps neighbouring cells.

ctypedef struct Terms:
    lanes eta
    lanes failure         # F
    lanes survival        # S
    lanes log_failure
    lanes log_survival
    lanes rise            # g / F, the slope of log F
    lanes fall            # g / S, the slope of -log S
    lanes rise_rate       # the slope of log(rise)
    lanes fall_rate       # the slope of log(fall)
    lanes failure_power   # F^beta; this and the rest are filled by divergence.pxi
    lanes survival_power  # S^beta
    lanes density         # g
    lanes gain            # a
    lanes gain_slope      # da / d eta

cdef enum Detail:
    NO_LOGS     # log_failure and log_survival are not needed
    WITH_LOGS   # accurate in absolute terms; may give NaN where F underflows
    BOTH_TAILS  # every term accurate in relative terms, at any eta

ctypedef struct Distribution:
    # From eta, fill failure to fall_rate.
    void (*tails)(Terms* terms, int count, Detail detail) noexcept nogil
    # From failure and survival, fill eta and density. Only starts use it: rough will do.
    void (*link)(Terms* terms, int count) noexcept nogil
    bint free_shape
