"""A traced function: all that a model keeps of it, and so all that a pickle holds."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from oneshot_fast._core.programs import Program
from oneshot_fast._library.custom import program
from oneshot_fast._library.custom.record import ONE, ZERO, Node, Record, Term, constant
from oneshot_fast._library.support.arrays import Floats
from oneshot_fast._library.support.stored import Stored

KEPT_PROGRAMS = 16  # for each formula: one for each pattern of fixed parameters or hypothesis


class Substitution(NamedTuple):
    """How the parameters come from the solver's unknowns.

    Each parameter in `tied` is a given value, less its row times the free parameters. The free
    ones are the unknowns, or e to their power if they are positive.
    """

    positive: tuple[bool, ...]
    tied: tuple[int, ...] = ()
    rows: tuple[tuple[float, ...], ...] = ()

    @property
    def free(self) -> list[int]:
        return [j for j in range(len(self.positive)) if j not in self.tied]

    def parameters(self, record: Record) -> list[Term]:
        """Record the parameters, from inputs that are the unknowns and then the given values."""
        terms = {}
        for j, unknown in zip(self.free, record.inputs, strict=False):
            terms[j] = record.exp(unknown) if self.positive[j] else unknown
        given = record.inputs[len(self.free) :]
        for j, row, term in zip(self.tied, self.rows, given, strict=True):
            for other, entry in zip(self.free, row, strict=True):
                term = record.subtract(term, record.scale(terms[other], entry))
            if self.positive[j] and any(row):
                term = record.select(record.compare("less", ZERO, term), term, constant(np.nan))
            terms[j] = term
        return [terms[j] for j in range(len(self.positive))]


@dataclass(frozen=True, eq=False)
class Formula(Stored):
    """The record of a function, in plain tuples, whose inputs are the parameters as written."""

    size: int
    nodes: tuple[tuple[Any, ...], ...]  # each a Node, after the unit and the inputs
    values: tuple[tuple[float, int], ...]  # each a Term
    shape: tuple[int, ...]

    @classmethod
    def of(cls, record: Record, values: list[Term], shape: tuple[int, ...]) -> "Formula":
        """Return the part of a record that these values need."""
        size = len(record.inputs)
        needed = record.ancestors((value.node for value in values), set(range(1 + size)))
        moved = {old: new for new, old in enumerate([*range(1 + size), *needed])}
        nodes = [record.nodes[place] for place in needed]
        return cls(
            size,
            tuple((x.operation, x.k, moved[x.a], x.l, moved[x.b], moved[x.c]) for x in nodes),
            tuple((value.factor, moved[value.node]) for value in values),
            shape,
        )

    def _differentiate(
        self, substitution: Substitution, order: int
    ) -> tuple[Record, list[program.Yield]]:
        record = Record(self.size, len(substitution.free))
        terms = [ONE, *substitution.parameters(record)]
        record.replay(map(Node._make, self.nodes), terms)
        values = [record.scale(terms[node], factor) for factor, node in self.values]
        return record, program.differentiate(record, values, order)

    def _compile(self, substitution: Substitution) -> tuple[Program, Program]:
        record, yields = self._differentiate(substitution, order=2)
        first = [each._replace(curvatures=[]) for each in yields]
        return program.lay_out(record, first), program.lay_out(record, yields)

    @cached_property
    def programs(self) -> Callable[[Substitution], tuple[Program, Program]]:
        """A function that gives the programs with first derivatives, and with second ones too."""
        return lru_cache(KEPT_PROGRAMS)(self._compile)

    @cached_property
    def _as_written(self) -> Program:
        return program.lay_out(*self._differentiate(Substitution((False,) * self.size), order=1))

    def at(self, params: Floats) -> Floats:
        """Return the values at each row of parameters, flattened."""
        return self._as_written.run(np.ascontiguousarray(params), False)[0]

    def with_slopes(self, params: Floats) -> tuple[Floats, Floats]:
        """Return the values at each row of parameters, flattened, and their slopes in those."""
        return self._as_written.run(np.ascontiguousarray(params), True)
