include "terms.pxi"
include "extreme.pxi"
include "logistic.pxi"
include "normal.pxi"

cdef enum:
    DISTRIBUTION_COUNT = 4

cdef Distribution DISTRIBUTIONS[DISTRIBUTION_COUNT]
DISTRIBUTIONS[<int>OSF_EXPONENTIAL] = Distribution(extreme_tails, extreme_link, False)
DISTRIBUTIONS[<int>OSF_WEIBULL] = Distribution(extreme_tails, extreme_link, True)
DISTRIBUTIONS[<int>OSF_LOGNORMAL] = Distribution(normal_tails, normal_link, True)
DISTRIBUTIONS[<int>OSF_LOGLOGISTIC] = Distribution(logistic_tails, logistic_link, True)
