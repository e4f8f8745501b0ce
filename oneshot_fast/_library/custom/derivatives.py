"""Differentiates a record, by adding the chain rule's terms to it."""

import math
from collections.abc import Callable

from oneshot_fast._library.custom.record import ONE, ZERO, Node, Record, Term, constant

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


class Derivatives:
    """The derivatives of a record's nodes by one unknown. Each is recorded when first needed."""

    def __init__(self, record: Record, unknown: int) -> None:
        self._record = record
        self._bit = 1 << unknown
        self._of_node = {record.inputs[unknown].node: ONE}
        self._seen = set(range(1 + len(record.inputs)))

    def of(self, x: Term) -> Term:
        """Return the derivative of a term."""
        record = self._record
        if not record.varies_with[x.node] & self._bit:
            return ZERO
        for place in record.ancestors([x.node], self._seen):
            if record.varies_with[place] & self._bit:
                self._of_node[place] = self._differentiate(place, record.nodes[place])
        return record.scale(self._of_node[x.node], x.factor)

    def _differentiate(self, place: int, node: Node) -> Term:
        """Return the derivative of a node, from those of its operands."""
        record, operation = self._record, node.operation
        x = Term(node.k, node.a)
        dx = record.scale(self._of_node.get(node.a, ZERO), node.k)
        db = self._of_node.get(node.b, ZERO)
        if operation in ("product", "chain"):
            return record.add(record.chain(dx, Term(1.0, node.b)), record.chain(x, db))
        dy = record.scale(db, node.l)
        if operation == "sum":
            return record.add(dx, dy)
        if operation == "select":
            return record.select(Term(1.0, node.c), dx, dy)
        if operation in GAMMA_SLOPES:
            by_a, by_b = (record.place(node._replace(operation=x)) for x in GAMMA_SLOPES[operation])
            return record.add(record.chain(by_a, dx), record.chain(by_b, dy))
        return record.chain(SLOPES[operation](record, x, Term(1.0, place)), dx)
