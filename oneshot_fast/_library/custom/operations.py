"""Each NumPy and SciPy function that can be traced, in terms of the kernels' operations."""

import math
from collections.abc import Callable

from oneshot_fast._library.custom.record import ONE, UNIT, ZERO, Node, Record, Term, constant

MOST_SQUARED = 2**20  # a larger whole exponent is taken through the log


def _log_of_base(record: Record, x: Term) -> Term:
    """Return log x with its factor apart. Speed: (rate t)^k then takes one log for all times."""
    if x.node == UNIT:
        return record.log(x)
    rest = Term(math.copysign(1.0, x.factor), x.node)
    return record.add(constant(math.log(abs(x.factor))), record.log(rest))


def _whole_power(record: Record, x: Term, exponent: int) -> Term:
    """Return x to a whole power, by squaring, so that x may be negative."""
    if exponent < 0:
        return record.reciprocal(_whole_power(record, x, -exponent))
    if exponent == 0:
        return ONE
    half = _whole_power(record, x, exponent // 2)
    square = record.multiply(half, half)
    return record.multiply(square, x) if exponent % 2 else square


def power(record: Record, x: Term, y: Term) -> Term:
    if y.node == UNIT and y.factor.is_integer() and abs(y.factor) <= MOST_SQUARED:
        return _whole_power(record, x, int(y.factor))
    if y == constant(0.5):
        return record.function("sqrt", x)
    return record.exp(record.chain(y, _log_of_base(record, x)))  # 0 to the power 0 is 1


def less(record: Record, x: Term, y: Term) -> Term:
    return record.compare("less", x, y)


def at_most(record: Record, x: Term, y: Term) -> Term:
    return record.compare("at_most", x, y)


def equal(record: Record, x: Term, y: Term) -> Term:
    return record.multiply(at_most(record, x, y), at_most(record, y, x))


def _pick(record: Record, takes_y: Term, x: Term, y: Term) -> Term:
    """Return y where the condition holds and x elsewhere, but NaN if either is, as NumPy does."""
    chosen = record.select(takes_y, y, x)
    if y.node == UNIT and not math.isnan(y.factor):
        return chosen
    return record.select(at_most(record, y, y), chosen, y)


def maximum(record: Record, x: Term, y: Term) -> Term:
    return _pick(record, less(record, x, y), x, y)


def minimum(record: Record, x: Term, y: Term) -> Term:
    return _pick(record, less(record, y, x), x, y)


def absolute(record: Record, x: Term) -> Term:
    return record.select(less(record, x, ZERO), record.negative(x), x)


def logaddexp(record: Record, x: Term, y: Term) -> Term:
    is_below = less(record, x, y)
    high, low = record.select(is_below, y, x), record.select(is_below, x, y)
    total = record.add(high, record.function("log1p", record.exp(record.subtract(low, high))))
    return record.select(at_most(record, low, constant(-math.inf)), high, total)


def _gamma_hazard(record: Record, shape: Term, x: Term) -> Term:
    """Return -log Q(shape, x), from which both tails of the gamma distribution are accurate."""
    a, b = record.log(x), record.log(shape)
    return record.exp(record.place(Node("gamma", a.factor, a.node, b.factor, b.node)))


def gammainc(record: Record, shape: Term, x: Term) -> Term:
    hazard = _gamma_hazard(record, shape, x)
    return record.negative(record.function("expm1", record.negative(hazard)))


def gammaincc(record: Record, shape: Term, x: Term) -> Term:
    return record.exp(record.negative(_gamma_hazard(record, shape, x)))


def betaln(record: Record, x: Term, y: Term) -> Term:
    each = record.add(record.function("gammaln", x), record.function("gammaln", y))
    return record.subtract(each, record.function("gammaln", record.add(x, y)))


def sinh(record: Record, x: Term) -> Term:
    up, down = record.function("expm1", x), record.function("expm1", record.negative(x))
    return record.scale(record.subtract(up, down), 0.5)


def _is_true(record: Record, x: Term) -> Term:
    return record.select(x, ONE, ZERO)


def _in_kernels(name: str) -> Callable[[Record, Term], Term]:
    return lambda record, x: record.function(name, x)


KERNEL_FUNCTIONS = (
    "reciprocal", "sqrt", "exp", "expm1", "log", "log1p", "tanh", "sin", "cos", "arctan",
    "expit", "ndtr", "log_ndtr", "erf", "gammaln",
)  # fmt: skip

# By the name of the ufunc. Each takes the record, r, and a term for each argument.
OPERATIONS: dict[str, Callable[..., Term]] = {
    **{name: _in_kernels(name) for name in KERNEL_FUNCTIONS},
    "add": Record.add,
    "subtract": Record.subtract,
    "multiply": Record.multiply,
    "divide": Record.divide,
    "negative": Record.negative,
    "positive": lambda r, x: x,
    "conjugate": lambda r, x: x,
    "square": lambda r, x: r.multiply(x, x),
    "power": power,
    "float_power": power,
    "exp2": lambda r, x: r.exp(r.scale(x, math.log(2))),
    "log2": lambda r, x: r.scale(r.log(x), 1 / math.log(2)),
    "log10": lambda r, x: r.scale(r.log(x), 1 / math.log(10)),
    "logaddexp": logaddexp,
    "hypot": lambda r, x, y: r.function("sqrt", r.add(r.multiply(x, x), r.multiply(y, y))),
    "sinh": sinh,
    "cosh": lambda r, x: r.scale(r.add(r.exp(x), r.exp(r.negative(x))), 0.5),
    "tan": lambda r, x: r.divide(r.function("sin", x), r.function("cos", x)),
    # Conditions, which are 1 or 0, and what they choose.
    "less": less,
    "less_equal": at_most,
    "greater": lambda r, x, y: less(r, y, x),
    "greater_equal": lambda r, x, y: at_most(r, y, x),
    "equal": equal,
    "not_equal": lambda r, x, y: r.subtract(ONE, equal(r, x, y)),
    "logical_not": lambda r, x: r.select(x, ZERO, ONE),
    "logical_and": lambda r, x, y: r.select(x, _is_true(r, y), ZERO),
    "logical_or": lambda r, x, y: r.select(x, ONE, _is_true(r, y)),
    "where": Record.select,
    "maximum": maximum,
    "minimum": minimum,
    "clip": lambda r, x, low, high: minimum(r, maximum(r, x, low), high),
    "absolute": absolute,
    "sign": lambda r, x: r.subtract(less(r, ZERO, x), less(r, x, ZERO)),
    # SciPy's.
    "erfc": lambda r, x: r.scale(r.function("ndtr", r.scale(x, -math.sqrt(2))), 2.0),
    "logit": lambda r, x: r.subtract(r.log(x), r.function("log1p", r.negative(x))),
    "log_expit": lambda r, x: r.negative(logaddexp(r, ZERO, r.negative(x))),
    "gamma": lambda r, x: r.exp(r.function("gammaln", x)),
    "betaln": betaln,
    "beta": lambda r, x, y: r.exp(betaln(r, x, y)),
    "gammainc": gammainc,
    "gammaincc": gammaincc,
    "xlogy": lambda r, x, y: r.chain(x, r.log(y)),
}
SYNONYMS = {
    "fabs": "absolute",
    "invert": "logical_not",
    "bitwise_and": "logical_and",
    "bitwise_or": "logical_or",
}
OPERATIONS |= {name: OPERATIONS[other] for name, other in SYNONYMS.items()}
