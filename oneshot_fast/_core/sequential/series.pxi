# Sequential tests as far as they have gone, with a test in each lane. A response is likelier at a
# higher level.

ctypedef struct Series:
    int shots
    lanes* levels
    Share* results   # `failed` is 1 for a response
    lanes least      # of the levels
    lanes most
    lanes quiet      # the highest level with no response
    lanes loud       # the lowest with one
    lanes responses
    lanes heights    # the sum of the levels, from the first
    lanes responding_heights


cdef void lay_out_series(Series* series, uintptr_t* cursor, size_t shots) noexcept nogil:
    series.levels = take_lanes(cursor, shots)
    series.results = <Share*>take(cursor, shots * sizeof(Share))


cdef void begin_series(Series* series) noexcept nogil:
    series.shots = 0
    series.least = series.loud = splat(INFINITY)
    series.most = series.quiet = splat(-INFINITY)
    series.responses = series.heights = series.responding_heights = splat(0)


cdef void add_shot(Series* series, lanes level, mask responded) noexcept nogil:
    cdef lanes result = choose(responded, splat(1), splat(0))
    series.levels[series.shots] = level
    series.results[series.shots] = Share(result, 1.0 - result, splat(0))
    series.shots += 1
    series.least, series.most = smaller(series.least, level), larger(series.most, level)
    series.loud = choose(responded, smaller(series.loud, level), series.loud)
    series.quiet = choose(responded, series.quiet, larger(series.quiet, level))
    series.responses += result
    series.heights += level - series.levels[0]
    series.responding_heights += result * (level - series.levels[0])


cdef inline lanes way_of(const Series* series, int shot) noexcept nogil:
    """-1 after a response, and 1 after none."""
    return series.results[shot].survived - series.results[shot].failed


cdef inline lanes blur_of(const Series* series, lanes scale) noexcept nogil:
    """Accuracy: distances that differ by less are equal, whatever the unit and origin."""
    return muladd(splat(1e-14), larger(series.most, -series.least), splat(1e-9) * scale)
