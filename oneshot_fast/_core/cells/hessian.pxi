# One cell's part of the Hessian, with respect to eta.

cdef inline lanes curvature(const Terms* t, lanes gap) noexcept nogil:
    """The slope of the cell's score, gap * a, where gap is F - p."""
    return muladd(gap, t.gain_slope, t.density * t.gain)


cdef inline lanes safe_curvature(const Terms* t, lanes bend) noexcept nogil:
    """The fallback for an indefinite Hessian. The cell's part of J alone would give huge steps
    where cells saturate; with |curvature| they move eta by about 1."""
    return larger(magnitude(bend), t.density * t.gain)


cdef inline lanes density_rate(const Terms* t) noexcept nogil:
    """The slope of log g."""
    return t.rise + t.rise_rate


cdef inline lanes third_order(const Terms* t) noexcept nogil:
    """Half the slope of the curvature, leaving out the term in the residual."""
    return t.density * muladd(0.5 * density_rate(t), t.gain, t.gain_slope)
