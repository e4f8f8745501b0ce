# What a distribution supplies for each cell. The symbols are those of docs/method.md, "Model" and
# "Estimator", but here every slope is by eta: F = G(eta), S = 1 - F and g = dF / d eta.
#
# A distribution's functions run over arrays in short loops, one for each exp or log, so that the
# processor overlaps neighbouring cells.

ctypedef struct Terms:
    lanes eta
    lanes failure          # F
    lanes survival         # S
    lanes log_failure
    lanes log_survival
    lanes reversed_hazard  # g / F, the slope of log F
    lanes hazard           # g / S, the slope of -log S
    lanes reversed_growth  # the slope of log(reversed_hazard)
    lanes hazard_growth    # the slope of log(hazard)
    lanes failure_power    # F^beta; this and the rest are filled by equations.pxi
    lanes survival_power   # S^beta
    lanes density          # g
    lanes gain             # a = g (F^(beta-1) + S^(beta-1)), the weight in the estimating equations
    lanes gain_slope       # da / d eta

cdef enum Detail:
    NO_LOGS     # log_failure and log_survival are not needed
    WITH_LOGS   # accurate in absolute terms; may give NaN where F underflows
    BOTH_TAILS  # every term accurate in relative terms, at any eta

cdef enum:
    SHARE_LENGTH = 3  # the lanes in a Share

ctypedef struct Share:
    lanes failed    # p
    lanes survived  # 1 - p, from the counts so that it is accurate near 0
    lanes least     # see quick_divergence; filled in single precision, and only when needed

# With more than one predictor, eta is a function of a, the linear one; b, the log of the shape;
# and c, the duds' hazard. These are its first derivatives, and the lower triangle of its second.
ctypedef struct Partials:
    lanes a, b, c
    lanes aa, ab, bb, ac, bc, cc
    lanes log_shape  # b itself
    lanes gap        # how much lower a was when the devices were last known to work; or 0
    lanes start      # and a itself then
    mask exposed     # false at time 0
