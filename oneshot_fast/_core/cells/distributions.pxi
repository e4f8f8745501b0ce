# The table of distributions. It is code, not data, so that nothing is set up at import.
# Gamma lifetimes reach eta through gamma.pxi, and from there are extreme-value.

cdef inline void fill_tails(int dist, Terms* terms, int count, Detail detail) noexcept nogil:
    """From eta, fill failure to fall_rate."""
    if dist == OSF_LOGNORMAL:
        normal_tails(terms, count, detail)
    elif dist == OSF_LOGLOGISTIC:
        logistic_tails(terms, count, detail)
    else:
        extreme_tails(terms, count, detail)


cdef inline void fill_link(int dist, Terms* terms, int count) noexcept nogil:
    """From failure and survival, fill eta and density. It only starts things: rough will do."""
    if dist == OSF_LOGNORMAL:
        normal_link(terms, count)
    elif dist == OSF_LOGLOGISTIC:
        logistic_link(terms, count)
    else:
        extreme_link(terms, count)


cdef inline Slopes log_mean(int dist, lanes scale) noexcept nogil:
    """log(rate x mean life) as a function of 1 / shape."""
    if dist == OSF_LOGNORMAL:
        return normal_mean(scale)
    if dist == OSF_LOGLOGISTIC:
        return logistic_mean(scale)
    if dist == OSF_GAMMA:
        return gamma_mean(scale)
    return extreme_mean(scale)


cdef inline int family_of(const Form* form) noexcept nogil:
    """The distribution whose G turns the model's eta into its chance of failure."""
    return OSF_WEIBULL if form.duds else form.dist
