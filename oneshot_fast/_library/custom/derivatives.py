"""Differentiates a record, by adding the chain rule's terms to it."""

import math
from collections.abc import Callable

from oneshot_fast._library.custom.record import ONE, ZERO, Record, Term, constant

HALF_LOG_TAU = math.log(math.tau) / 2


def _log_normal_density(record: Record, x: Term) -> Term:
    return record.subtract(record.scale(record.multiply(x, x), -0.5), constant(HALF_LOG_TAU))


def _expit_slope(record: Record, x: Term) -> Term:
    return record.multiply(
        record.function("expit", x), record.function("expit", record.negative(x))
    )


def _erf_slope(record: Record, x: Term) -> Term:
    bell = record.exp(record.negative(record.multiply(x, x)))
    return record.scale(bell, 2 / math.sqrt(math.pi))


def _log_ndtr_slope(record: Record, x: Term, y: Term) -> Term:
    return record.exp(record.subtract(_log_normal_density(record, x), y))


# The slope of each function of one argument, from the record r, the argument x and the value y.
SLOPES: dict[str, Callable[[Record, Term, Term], Term]] = {
    "copy": lambda r, x, y: ONE,
    "reciprocal": lambda r, x, y: r.negative(r.multiply(y, y)),
    "sqrt": lambda r, x, y: r.scale(r.reciprocal(y), 0.5),
    "exp": lambda r, x, y: y,
    "expm1": lambda r, x, y: r.exp(x),
    "log": lambda r, x, y: r.reciprocal(x),
    "log1p": lambda r, x, y: r.reciprocal(r.add(ONE, x)),
    "tanh": lambda r, x, y: r.scale(_expit_slope(r, r.scale(x, 2.0)), 4.0),
    "expit": lambda r, x, y: _expit_slope(r, x),
    "ndtr": lambda r, x, y: r.exp(_log_normal_density(r, x)),
    "log_ndtr": _log_ndtr_slope,
    "erf": lambda r, x, y: _erf_slope(r, x),
    "sin": lambda r, x, y: r.function("cos", x),
    "cos": lambda r, x, y: r.negative(r.function("sin", x)),
    "arctan": lambda r, x, y: r.reciprocal(r.add(ONE, r.multiply(x, x))),
    "gammaln": lambda r, x, y: r.function("digamma", x),
    "digamma": lambda r, x, y: r.function("trigamma", x),
}
# The operations that give a part of the incomplete gamma function's slopes in a and in b.
GAMMA_SLOPES = {
    "gamma": ("gamma_a", "gamma_b"),
    "gamma_a": ("gamma_aa", "gamma_ab"),
    "gamma_b": ("gamma_ab", "gamma_bb"),
}


def _chain_rule(record: Record, place: int, da: Term, db: Term) -> Term:
    """Return the derivative of a node, from those of its operands a and b."""
    node = record.nodes[place]
    x, dx = Term(node.k, node.a), record.scale(da, node.k)
    if node.operation in ("product", "chain"):
        return record.add(record.chain(dx, Term(1.0, node.b)), record.chain(x, db))
    dy = record.scale(db, node.l)
    if node.operation == "sum":
        return record.add(dx, dy)
    if node.operation == "select":
        return record.select(Term(1.0, node.c), dx, dy)
    if node.operation in GAMMA_SLOPES:
        by_a, by_b = (
            record.place(node._replace(operation=x)) for x in GAMMA_SLOPES[node.operation]
        )
        return record.add(record.chain(by_a, dx), record.chain(by_b, dy))
    return record.chain(SLOPES[node.operation](record, x, Term(1.0, place)), dx)


class Derivatives:
    """The derivatives of a record's nodes by its unknowns. Each is recorded when first needed.

    Speed: many nodes depend on the unknowns through one earlier node alone, their *base*, as a
    chance does through its linear predictor. They are differentiated once, by that base. Only a
    node that is its own base is differentiated by each unknown.
    """

    def __init__(self, record: Record) -> None:
        self._record = record
        unknowns = [term.node for term in record.inputs[: record.unknowns]]
        self._bases = {place: place for place in unknowns}
        self._slopes = dict.fromkeys(unknowns, ONE)  # of each node, by its base
        self._by_unknown = [{place: ONE} for place in unknowns]  # of the bases
        self._seen = [set(range(1 + len(record.inputs))) for _ in unknowns]

    def _find_base(self, place: int) -> None:
        """Note a node's base and its slope by that, from those of its operands."""
        node = self._record.nodes[place]
        bases = {self._bases[operand] for operand in (node.a, node.b) if operand in self._bases}
        if len(bases) == 1:
            da, db = self._slopes.get(node.a, ZERO), self._slopes.get(node.b, ZERO)
            self._bases[place] = bases.pop()
            self._slopes[place] = _chain_rule(self._record, place, da, db)
        else:
            self._bases[place], self._slopes[place] = place, ONE

    def _of_node(self, place: int, unknown: int) -> Term:
        """Return the derivative of a node whose base has been differentiated."""
        if not self._record.has_slope(place, unknown):
            return ZERO
        of_base = self._by_unknown[unknown][self._bases[place]]
        return self._record.chain(self._slopes[place], of_base)

    def of(self, x: Term, unknown: int) -> Term:
        """Return the derivative of a term by one unknown."""
        record = self._record
        if not record.has_slope(x.node, unknown):
            return ZERO
        for place in record.ancestors([x.node], self._seen[unknown]):
            if record.varies_with[place] and place not in self._bases:
                self._find_base(place)
            if record.has_slope(place, unknown) and self._bases[place] == place:
                node = record.nodes[place]
                da, db = self._of_node(node.a, unknown), self._of_node(node.b, unknown)
                self._by_unknown[unknown][place] = _chain_rule(record, place, da, db)
        return record.scale(self._of_node(x.node, unknown), x.factor)
