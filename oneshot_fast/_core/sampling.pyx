"""Binomial counts by Walker's alias method, one 64-bit number for each count.

A cell's table is built in integers, so each count is drawn with exactly its probability as
computed in double precision and rounded to a multiple of 2^-63.
"""
import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.stdlib cimport calloc, free


cdef extern from *:
    """
    #define UNREACHABLE 1e-21 /* times the mode's chance: further counts round to chance 0 */
    #define MOST_SLOTS ((int64_t)1 << 28)
    """
    const double UNREACHABLE
    const int64_t MOST_SLOTS

cdef enum:
    DIGIT_BITS = 4
    DIGITS = 1 << DIGIT_BITS

ctypedef struct Law:
    int64_t tested
    double failure
    double survival
    int64_t lowest
    int64_t mode
    int64_t highest
    int slot_bits


cdef inline double next_up(const Law* law, int64_t count, double chance) noexcept nogil:
    return chance * (law.tested - count) * law.failure / ((count + 1) * law.survival)


cdef inline double next_down(const Law* law, int64_t count, double chance) noexcept nogil:
    return chance * count * law.survival / ((law.tested - count + 1) * law.failure)


cdef Law measure(int64_t tested, double failure, double survival) noexcept nogil:
    cdef int64_t mode = min(<int64_t>((tested + 1) * failure), tested)
    cdef Law law = Law(tested, failure, survival, mode, mode, mode, 1)
    cdef double chance = 1
    while law.highest < tested and chance > UNREACHABLE:
        chance = next_up(&law, law.highest, chance)
        law.highest += 1
    chance = 1
    while law.lowest > 0 and chance > UNREACHABLE:
        chance = next_down(&law, law.lowest, chance)
        law.lowest -= 1
    while (<int64_t>1 << law.slot_bits) <= law.highest - law.lowest:
        law.slot_bits += 1
    return law


cdef void weigh(const Law* law, Slot* slots, double* chances) noexcept nogil:
    """Share 2^63 among the counts, in keep_below."""
    cdef int64_t mode = law.mode - law.lowest, last = law.highest - law.lowest, i
    cdef double total = 0
    cdef uint64_t given = 0
    chances[mode] = 1
    for i in range(mode, last):
        chances[i + 1] = next_up(law, law.lowest + i, chances[i])
    for i in range(mode, 0, -1):
        chances[i - 1] = next_down(law, law.lowest + i, chances[i])
    for i in range(last + 1):
        total += chances[i]
    for i in range(last + 1):
        slots[i].keep_below = <uint64_t>(chances[i] / total * 9223372036854775808.0 + 0.5)
        given += slots[i].keep_below
    slots[mode].keep_below += (<uint64_t>1 << 63) - given  # the rounding, of either sign


cdef void pair_off(Slot* slots, int slot_bits) noexcept nogil:
    """Fill each slot that is short from one that is over, until all hold the same."""
    cdef int64_t count = <int64_t>1 << slot_bits, over = 0, i, short_slot
    cdef uint64_t full = <uint64_t>1 << (63 - slot_bits)
    for i in range(count):
        slots[i].alias = i
    for i in range(count):
        short_slot = i
        while slots[short_slot].keep_below < full and slots[short_slot].alias == short_slot:
            while slots[over].keep_below <= full:
                over += 1
            slots[short_slot].alias = over
            slots[over].keep_below -= full - slots[short_slot].keep_below
            if over < i:  # the scan has passed it, so see to it now
                short_slot = over


cdef void accumulate(Slot* slots, int slot_bits) noexcept nogil:
    cdef int64_t i
    for i in range(1, <int64_t>1 << slot_bits):
        slots[i].keep_below += slots[i - 1].keep_below


cdef inline int64_t invert(const Urn* urn, uint64_t number) noexcept nogil:
    cdef int64_t index = 0, half = <int64_t>1 << (63 - urn.spare_bits)
    while half:
        index += half * (number >= urn.slots[index + half - 1].keep_below)
        half >>= 1
    return urn.lowest + index


cdef inline int64_t pick(const Urn* urn, uint64_t number) noexcept nogil:
    cdef int64_t index = number >> urn.spare_bits
    cdef const Slot* slot = &urn.slots[index]
    # Speed: a branch here could not be predicted.
    cdef int64_t stays = (number & ((<uint64_t>1 << (urn.spare_bits - 1)) - 1)) < slot.keep_below
    return urn.lowest + slot.alias + stays * (index - slot.alias)


cdef bitgen_t* bits_of(object stream) except NULL:
    return <bitgen_t*>PyCapsule_GetPointer(stream.capsule, "BitGenerator")


cdef class Sampler:
    """Draws tables whose cells have these sizes and chances. Threads may share it.

    `in_order` draws by inversion instead. That is slower, but a small change in the chances then
    changes few of the counts that a stream gives.
    """

    def __cinit__(self, const int64_t[:] tested, const double[:] failure, const double[:] survival,
                  bint in_order=False):
        cdef int64_t used = 0, widest = 0, cell
        cdef Law law
        self.cells, self.in_order = tested.shape[0], in_order
        for cell in range(self.cells):
            if not (0 <= failure[cell] <= 1 and 0 <= survival[cell] <= 1):
                raise ValueError(f"the failure probability of cell {cell} is not a number")
            PyErr_CheckSignals()
            law = measure(tested[cell], failure[cell], survival[cell])
            used += <int64_t>1 << law.slot_bits
            widest = max(widest, <int64_t>1 << law.slot_bits)
            if used > MOST_SLOTS:
                raise ValueError("tested is too large to simulate: the cells' likely counts are "
                                 f"over the limit of {MOST_SLOTS:,} in all")
        self.urns = <Urn*>calloc(self.cells, sizeof(Urn))
        self.slots = <Slot*>calloc(used, sizeof(Slot))
        cdef double[::1] chances = np.zeros(widest)
        if self.urns == NULL or self.slots == NULL:
            raise MemoryError("not enough memory for the sampler's tables")
        used = 0
        for cell in range(self.cells):
            PyErr_CheckSignals()
            law = measure(tested[cell], failure[cell], survival[cell])
            weigh(&law, &self.slots[used], &chances[0])
            PyErr_CheckSignals()
            if in_order:
                accumulate(&self.slots[used], law.slot_bits)
            else:
                pair_off(&self.slots[used], law.slot_bits)
            self.urns[cell] = Urn(&self.slots[used], law.lowest, 64 - law.slot_bits)
            used += <int64_t>1 << law.slot_bits

    def __dealloc__(self):
        free(self.urns)
        free(self.slots)

    cdef void draw(self, bitgen_t* bits, int64_t tables, int64_t* failed) noexcept nogil:
        cdef int64_t cells = self.cells, table, cell
        if self.in_order:
            for table in range(tables):
                for cell in range(cells):
                    failed[table * cells + cell] = invert(&self.urns[cell],
                                                          bits.next_uint64(bits.state) >> 1)
            return
        for table in range(tables):
            for cell in range(cells):
                failed[table * cells + cell] = pick(&self.urns[cell], bits.next_uint64(bits.state))

    def fill(self, stream, int64_t[:, ::1] failed):
        """Draw into failed from a NumPy bit generator that no other thread is using."""
        cdef bitgen_t* bits = bits_of(stream)
        with nogil:
            self.draw(bits, failed.shape[0], &failed[0, 0])

    @property
    def numbers(self):
        """How many of the stream's numbers one table takes."""
        return self.cells

    def chances(self, int64_t cell):
        """The lowest count of a cell, and from it upwards each count's chance times 2^63."""
        cdef Urn urn = self.urns[cell]
        weights = [0] * (1 << (64 - urn.spare_bits))
        for index in range(len(weights)):
            weights[index] += urn.slots[index].keep_below
            weights[urn.slots[index].alias] += (
                (<uint64_t>1 << (urn.spare_bits - 1)) - urn.slots[index].keep_below)
        return urn.lowest, weights


cdef class Chains:
    """The cells of a followed plan, each of which holds the survivors of the one before it.

    `order` has every cell after its `previous`, which is -1 for the first of a chain. There
    `entering` devices begin. After each cell up to `withdrawn` are taken off test.
    """

    cdef const int64_t[::1] order, previous, entering, withdrawn

    def __init__(self, order, previous, entering, withdrawn):
        self.order, self.previous = order, previous
        self.entering, self.withdrawn = entering, withdrawn

    cdef inline int64_t at_risk(self, int64_t cell, const int64_t* tested,
                                const int64_t* failed) noexcept nogil:
        """From the counts of the earlier cells."""
        cdef int64_t before = self.previous[cell]
        if before < 0:
            return self.entering[cell]
        return max(<int64_t>0, tested[before] - failed[before] - self.withdrawn[before])

    def numbers_at_risk(self, const int64_t[:, ::1] failed):
        """For each table and cell. No count may be negative, or over the limit on devices."""
        result = np.empty((failed.shape[0], failed.shape[1]), np.int64)
        cdef int64_t[:, ::1] tested = result
        cdef int64_t table, turn, cell
        with nogil:
            for table in range(failed.shape[0]):
                for turn in range(failed.shape[1]):
                    cell = self.order[turn]
                    tested[table, cell] = self.at_risk(cell, &tested[table, 0], &failed[table, 0])
        return result


cdef class ChainSampler:
    """Draws the tables of a followed plan, read-out by read-out. Threads may share it.

    The number at risk is written in base 16. The failures among each digit's devices are
    binomial, and so is their sum. So a cell needs an urn only for each place and digit.
    `most` is each cell's number at risk if nothing fails.
    """

    cdef readonly int64_t cells, numbers
    cdef int places
    cdef Chains chains
    cdef Sampler digits

    def __init__(self, Chains chains, most, failure, survival):
        self.chains, self.cells = chains, len(most)
        self.places = len(f"{most.max():x}")
        self.numbers = self.cells * self.places
        each = np.outer(DIGITS ** np.arange(self.places), np.arange(DIGITS)).ravel()
        sizes = np.where(each <= most[:, None], each, 0).ravel()
        self.digits = Sampler(sizes, np.repeat(failure, len(each)), np.repeat(survival, len(each)))

    cdef void draw(self, bitgen_t* bits, int64_t* tested, int64_t* failed) noexcept nogil:
        """One table."""
        cdef int64_t turn, cell, digit, count
        cdef const Urn* urns
        cdef int place
        for turn in range(self.cells):
            cell, count = self.chains.order[turn], 0
            tested[cell] = self.chains.at_risk(cell, tested, failed)
            urns = &self.digits.urns[cell * self.places * DIGITS]
            for place in range(self.places):
                digit = (tested[cell] >> (place * DIGIT_BITS)) & (DIGITS - 1)
                count += pick(&urns[place * DIGITS + digit], bits.next_uint64(bits.state))
            failed[cell] = count

    def fill(self, stream, int64_t[:, ::1] failed):
        """As Sampler.fill."""
        cdef bitgen_t* bits = bits_of(stream)
        cdef int64_t[::1] tested = np.empty(self.cells, np.int64)
        cdef int64_t table
        with nogil:
            for table in range(failed.shape[0]):
                self.draw(bits, &tested[0], &failed[table, 0])
