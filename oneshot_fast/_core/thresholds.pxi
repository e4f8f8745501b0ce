# The solver's numbers that were chosen by experiment. Those of the search are in
# search_thresholds.pxi, and a tolerance that serves one function alone stands there. Distances are
# in eta.

cdef extern from *:
    """
    /* The early steps. These set only the speed: any table can be finished without them. */
    #define CLOSE_ENOUGH 0.02 /* after a step this short, one in double precision is the last */
    #define LONGEST_STEP 1.0
    #define WILD_STEP 16.0    /* a Hessian that asks for more is barely definite */
    #define SLOW_STEP 0.4     /* a table whose step SLOW_AFTER is longer may be separated */
    #define LAGGING 0.375     /* a group stops once no larger share of its tables is moving */
    #define SOFTNESS 0.5      /* the shape, times the spread of log time, where it turns soft */
    #define LEAST_SHAPE 0.1   /* at the start of a soft unknown */
    #define WIDEST_SPAN 3.0   /* of an interval in log time, as far as it sets that spread */
    #define CURVED_GRAIN 0.25 /* a curved or mixed objective leaves its parabola sooner, */
    #define MIXTURE_GRAIN 5.0 /* the mixture's within this many standard errors */

    /* Newton's method in double precision. */
    #define BACKTRACK 0.4     /* what is kept of a step that went uphill */
    #define FIRST_RADIUS 3.0  /* of a step; it doubles while full steps succeed */
    #define REGROWTH 30.0     /* in a bent valley, a step is at most this many times the last */
    #define LEAP 7.0          /* steps taken at once down a tail: e^-7 of a pull is still felt */
    #define SAME_BASIN 0.1    /* speed: this near a known minimum, a run would end there */
    #define HOPELESS_FALLBACK 1e4 /* HOPELESS, where a step is not Newton's */
    #define FAR_OUT_SHAPE 9.0 /* a curved model is on its way to infinity from this log shape, */
    #define FAR_OUT_ETA 180.0 /* or this linear predictor, */
    #define CREEPING 1e-4     /* or if its last step allowed promises only this share */
    #define VANISHED_SHAPE 1e-3 /* that far out, a soft shape below this has gone to 0 */

    /* Models of a user's own. The first two set only the speed. */
    #define SCORED 0.1        /* after a step of scoring this short, the early steps are Newton's */
    #define ARRIVED 0.01      /* after one of those this short, they end */
    #define LAST_STEP 1e-6    /* in standard errors: a point that asks for less is the estimate */
    #define LOOSEST 1e-4      /* the longest such step, where rounding keeps it from shrinking */
    #define STANDS_STILL 0.01 /* the most that the logs of the variances then change in a step */
    #define WALL 10.0         /* an estimate is so many of its last steps from a chance of 0 */
    #define INFLATION 1e12    /* of a variance by the other unknowns, where they are confounded */
    #define FAINTEST 1e-24    /* with less of J, only chances that round to 0 or 1 hold it */
    #define CANCELLED 1e-6    /* the share of the value that a formula like 1 - S may blur */

    /* Accuracy: what rounding allows. */
    #define SINGULAR (IS_SINGLE ? 1e-6 : 1e-13) /* a pivot, over the trace */
    #define FIRM 1e-6         /* the same, for a minimum that needs no safeguard */
    #define QUADRATIC 1e-3    /* over a shorter step the parabola beats the rounded value */
    #define BLIND 1e-10       /* a share of the value that its rounding may hide */
    #define FLAT 1e-14        /* a share of the value, as a promise */
    #define FLAT_VALLEY 1e-11 /* the same along a curved model's valleys */
    #define ROUNDING 1e-6     /* of a value in single precision */
    #define ON_PLANE 1e-10    /* a height, */
    #define ROUGHLY_ON 1e-5   /* and the same in single precision */
    """
    const double CLOSE_ENOUGH, LONGEST_STEP, WILD_STEP, SLOW_STEP, LAGGING
    const double SOFTNESS, LEAST_SHAPE, WIDEST_SPAN, CURVED_GRAIN, MIXTURE_GRAIN
    const double BACKTRACK, FIRST_RADIUS, REGROWTH, LEAP, SAME_BASIN, HOPELESS_FALLBACK
    const double FAR_OUT_SHAPE, FAR_OUT_ETA, VANISHED_SHAPE, CREEPING
    const double SCORED, ARRIVED, LAST_STEP, LOOSEST, STANDS_STILL, WALL, INFLATION, FAINTEST
    const double CANCELLED
    const double SINGULAR, FIRM, QUADRATIC, BLIND, FLAT, FLAT_VALLEY, ROUNDING, ON_PLANE, ROUGHLY_ON

# Budgets: more would only cost time.
cdef enum:
    EARLY_STEPS = 14        # twice as many where the grain is finer
    SLOW_AFTER = 3
    LOCKSTEP_STEPS = 4
    REFIT_STEPS = 12        # the same after a shot, with no early steps before them
    IDLE_STEPS = 4
    VALLEY_STEPS = 6
    LAP = 8                 # steps between looks at a run's progress
    MOST_ITERATIONS = 300
