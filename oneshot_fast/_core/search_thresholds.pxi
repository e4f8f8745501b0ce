# The search's numbers. They trade time on bench/ordinary_designs.py against wrong minima in the
# tables of tests/helpers/trials.py. tools/tune_search.py shows what each is worth, and reads this
# file for their names. Distances are in eta, and a share is of the clear gap in search/stages.pxi.

cdef extern from "search/tuning.h" nogil:
    void tally(int counter, int count)

cdef extern from *:
    """
    /* The starts of each kind, for each unit of effort. */
    STARTS(SEPARATING_PLANES, 2)
    STARTS(CASE_DELETION, 1.5)
    STARTS(ELEMENTAL_SETS, 1.3)
    STARTS(PERTURBATION, 0.4)
    STARTS(RANDOM_RESTARTS, 2.5)
    STARTS(RANDOM_SHAPES, 8)

    /* The stages. */
    THRESHOLD(LEAST_DOUBT, 1.3)   /* below it a minimum stands */
    THRESHOLD(GRAVE_DOUBT, 30)    /* from here a curved model or a mixture skips the screen */
    THRESHOLD(ABOUT_AS_LOW, 0.45) /* a point within this share leads to the next stage */
    THRESHOLD(DEVICE_GAP, 0.75)   /* a clear gap between single devices' limits, for each unknown */
    THRESHOLD(SAMPLE_ERROR, 2.3)  /* of a sample's value, in its standard errors */
    THRESHOLD(FULL_EFFORT, 24)

    /* The doubt. */
    THRESHOLD(REMOVABLE, 4)       /* cells' worth of noise that another curve might remove */
    THRESHOLD(STEEP_TAIL, 2)      /* a steeper log F or log S shortens a move, by up to this */
    THRESHOLD(LEAST_BETA, 0.3)    /* a smaller beta earns no further discount, */
    THRESHOLD(LEAST_CURVED_BETA, 0.5) /* or this with duds or a second predictor */
    THRESHOLD(MIXTURE_SHARE, 8)   /* a mixture's removable share: most tables are screened */
    THRESHOLD(WARP, 2.4)          /* 1 / the move of a predictor that bends a curved model, */
    THRESHOLD(INTERVAL_WARP, 1.68) /* or one that only intervals bend */
    THRESHOLD(IN_PLAY, 8)         /* 1 / the variance of a cell's count from which it has noise */

    /* The starts. */
    THRESHOLD(CANDIDATES, 32)     /* pencils or sets that are ranked for each start */
    THRESHOLD(WORTH_A_RUN, 1.7)   /* a point within this share is worth starting from */
    THRESHOLD(WORTH_A_SHAPE, 8)   /* the same for the rough value of a curve of random shape */
    THRESHOLD(MANY_IN_PLAY, 32)   /* for each unknown and unit of doubt: too many for planes */
    THRESHOLD(FAR_ABOVE, 25)      /* times the ceiling: a flat curve that is not worth a run */
    THRESHOLD(DEPTH, 3)           /* in their tails, of the cells off a plane */
    THRESHOLD(NEAR_PLANE, 0.01)   /* single precision cannot part cells that are nearer a plane */
    THRESHOLD(START_REACH, 4)     /* times the move that would cost the whole misfit, */
    THRESHOLD(FARTHEST_START, 6)  /* but no farther than this */
    THRESHOLD(SAME_WAY, 0.85)     /* the cosine above which two cells share a start */
    THRESHOLD(ALIKE_SHARES, 0.08) /* a range of the shares too narrow for elemental sets */
    THRESHOLD(VARIETY, 4)         /* how far a restart moves a log shape, or a log steepness */
    THRESHOLD(SHAPE_STEP, 3)      /* the log of how far a random log shape moves over the design */
    THRESHOLD(SPARED_FLAT, 3)     /* how many fewer flat curves than restarts the screen tries */

    /* The runs. */
    THRESHOLD(RUN_STEPS, 40)
    THRESHOLD(RETURNED, 0.3)      /* this near the known minimum, a run would end there */
    THRESHOLD(HOPE, 3)            /* promises that a run which has stopped might still make good, */
    THRESHOLD(HOPELESS, 200)      /* and that none makes good */
    THRESHOLD(STALLED, 0.15)      /* the part of its value that a run in a bent valley may lose */
    THRESHOLD(SAME_CURVE, 0.01)   /* a part of the fingerprint, and of the value */
    THRESHOLD(TEMPERED, 16)       /* the log shape up to which single precision keeps eta */
    THRESHOLD(BESIDE, 0.1)        /* the part of a minimum's size within which there is no limit */
    THRESHOLD(FLAT_MINIMUM, 1e-3) /* times its least curvature: how far below a limit it must be */
    THRESHOLD(FAR_SIDE, 4)        /* times a flat minimum's size: how far off its limit is sought */
    """
    const double SEPARATING_PLANES, CASE_DELETION, ELEMENTAL_SETS, PERTURBATION, RANDOM_RESTARTS
    const double RANDOM_SHAPES
    const double LEAST_DOUBT, GRAVE_DOUBT, ABOUT_AS_LOW, DEVICE_GAP, SAMPLE_ERROR, FULL_EFFORT
    const double REMOVABLE, STEEP_TAIL, LEAST_BETA, LEAST_CURVED_BETA, MIXTURE_SHARE, WARP, IN_PLAY
    const double CANDIDATES, WORTH_A_RUN, WORTH_A_SHAPE, MANY_IN_PLAY, FAR_ABOVE, DEPTH, NEAR_PLANE
    const double START_REACH, FARTHEST_START, SAME_WAY, ALIKE_SHARES, VARIETY
    const double RUN_STEPS, RETURNED, HOPE, HOPELESS, STALLED, SAME_CURVE
    const double INTERVAL_WARP, SHAPE_STEP, SPARED_FLAT
    const double TEMPERED, BESIDE, FLAT_MINIMUM, FAR_SIDE

# PROPOSAL is a full search whose starts are for double precision to run: see search/causes.pxi.
cdef enum Stage:
    SCREEN, PROPOSAL, FULL_SEARCH, SECOND_LOOK

# What tally() counts: the tables that reach each stage, and the steps of runs.
cdef enum:
    SCREENED, SEARCHED, LOOKED_AT, RUN_STEP

# How much there is room for.
cdef enum:
    MOST_LANES = 16
    MOST_STARTS = 4096       # enough for a screen with a table in every lane
    MOST_PLANES = 128        # on one table's shortlist
    MOST_SETS = 512          # of cells, to fit exactly,
    INVERSE_NUMBERS = 65536  # as long as their inverses take no more numbers than this
    MOST_PENCILS = 1024
    PENCIL_CELLS = 32768     # pencils times cells
    SAMPLE_CELLS = 1024      # that stand for a table too large for the lanes
    DOUBLE_RUNS = 64         # of one way, with competing risks or a constraint
