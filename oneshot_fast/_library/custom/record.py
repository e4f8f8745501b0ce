"""A record of arithmetic, in which constants are folded and repeated terms are shared."""

import math
from collections.abc import Iterable
from typing import NamedTuple

MAX_LENGTH = 500_000  # numbers in a traced record: its values and their derivatives
WIDEST_FACTOR = 1e100  # two such still multiply to a double


class Term(NamedTuple):
    """A constant factor times a node of a record.

    Speed: factors ride along until an operation takes them in, so scaling and negation cost
    nothing, and terms that differ only by a factor share their node.
    """

    factor: float
    node: int


class Node(NamedTuple):
    """One operation on earlier nodes, as Operation in _core/interface.pxd describes it."""

    operation: str
    k: float = 1.0
    a: int = 0
    l: float = 0.0  # noqa: E741
    b: int = 0
    c: int = 0


UNIT = 0  # the node that is always 1, so that a constant is a term too
ZERO, ONE = Term(0.0, UNIT), Term(1.0, UNIT)
LINEAR = ("copy", "sum", "select")
COMPARISONS = ("less", "at_most")


class TooLongError(ValueError):
    """A function does too much arithmetic to be recorded."""

    def __init__(self) -> None:
        super().__init__(
            f"the function's record is over the limit of {MAX_LENGTH:,} operations, counting each "
            "with its derivatives: merge groups that have the same conditions, or use fewer "
            "parameters"
        )


def constant(value: float) -> Term:
    return Term(float(value), UNIT)


class Record:
    """Nodes in the order of their making. The unit comes first, and then the inputs.

    The first `unknowns` inputs are those that derivatives are taken by.
    """

    def __init__(self, inputs: int, unknowns: int, limit: float = math.inf) -> None:
        self.unknowns = unknowns
        self.inputs = [Term(1.0, node) for node in range(1, 1 + inputs)]
        self.nodes = [Node("input")] * (1 + inputs)
        # A bit for each unknown that a node has a slope in.
        self.varies_with = [0, *(1 << j if j < unknowns else 0 for j in range(inputs))]
        self._is_curved = [False] * (1 + inputs)
        self._places: dict[Node, int] = {}
        self._room = limit

    def place(self, node: Node) -> Term:
        """Return this node as a term, adding it unless it is there already."""
        place = self._places.get(node)
        if place is None:
            place = self._places[node] = len(self.nodes)
            self._append(node)
        return Term(1.0, place)

    def _append(self, node: Node) -> None:
        varies_with = self.varies_with[node.a] | self.varies_with[node.b]
        if node.operation in COMPARISONS:
            varies_with = 0
        is_curved = (
            node.operation not in LINEAR or self._is_curved[node.a] or self._is_curved[node.b]
        )
        slopes = varies_with.bit_count()
        self._room -= 1 + slopes
        if is_curved:
            self._room -= slopes * (slopes + 1) // 2
        if self._room < 0:
            raise TooLongError
        self.nodes.append(node)
        self.varies_with.append(varies_with)
        self._is_curved.append(is_curved)

    def has_slope(self, place: int, unknown: int) -> bool:
        return bool(self.varies_with[place] >> unknown & 1)

    def scale(self, x: Term, factor: float, operation: str = "product") -> Term:
        """Return factor times x. An extreme factor, such as log 0, becomes a node of its own."""
        if factor == 0 or x.factor == 0:
            return ZERO
        scaled = x.factor * factor
        if x.node == UNIT or 1 / WIDEST_FACTOR < abs(scaled) < WIDEST_FACTOR:
            return Term(scaled, x.node)
        extreme = self.place(Node("copy", factor))
        return self.place(Node(operation, x.factor, x.node, b=extreme.node))

    def add(self, x: Term, y: Term) -> Term:
        if x.factor == 0:
            return y
        if y.factor == 0:
            return x
        if x.node == y.node:
            return self.scale(Term(1.0, x.node), x.factor + y.factor)
        if x.node > y.node:
            x, y = y, x
        # Take out what needs no rounding, so that x + y and -x - y share their node.
        common = y.factor if abs(x.factor) == abs(y.factor) else math.copysign(1.0, y.factor)
        total = self.place(Node("sum", x.factor / common, x.node, y.factor / common, y.node))
        return Term(common, total.node)

    def negative(self, x: Term) -> Term:
        return self.scale(x, -1.0)

    def subtract(self, x: Term, y: Term) -> Term:
        return self.add(x, self.negative(y))

    def multiply(self, x: Term, y: Term, operation: str = "product") -> Term:
        if x.node > y.node:
            x, y = y, x
        if x.node == UNIT:
            return self.scale(y, x.factor, operation)
        product = self.place(Node(operation, a=x.node, b=y.node))
        return self.scale(Term(x.factor, product.node), y.factor, operation)

    def chain(self, x: Term, y: Term) -> Term:
        """Return x times y for the chain rule, in which 0 times anything is 0."""
        if x.node > y.node:
            x, y = y, x
        if self.nodes[y.node] == Node("reciprocal", a=x.node):
            return constant(x.factor * y.factor)
        return self.multiply(x, y, "chain")

    def reciprocal(self, x: Term) -> Term:
        if x.factor == 0:
            return constant(math.copysign(math.inf, x.factor))
        if x.node == UNIT:
            return constant(1 / x.factor)
        return Term(1 / x.factor, self.place(Node("reciprocal", a=x.node)).node)

    def divide(self, x: Term, y: Term) -> Term:
        return self.multiply(x, self.reciprocal(y))

    def function(self, name: str, x: Term) -> Term:
        """Return one of the kernels' functions of one argument."""
        if name == "log":
            return self.log(x)
        if name == "reciprocal":
            return self.reciprocal(x)
        return self.place(Node(name, x.factor, x.node))

    def exp(self, x: Term) -> Term:
        return ONE if x.factor == 0 else self.function("exp", x)

    def log(self, x: Term) -> Term:
        inner = self.nodes[x.node]
        if x.factor == 0:
            return constant(-math.inf)
        if x.factor > 0 and x.node == UNIT:
            return constant(math.log(x.factor))
        if x.factor > 0 and inner.operation == "exp":
            return self.add(constant(math.log(x.factor)), Term(inner.k, inner.a))
        if inner.operation == "sum" and inner.a == UNIT and x.factor * inner.k == 1:
            # Accuracy: (1 + v x)^(-1 / v) then keeps its digits as a frailty's variance goes to 0.
            return self.function("log1p", Term(x.factor * inner.l, inner.b))
        return self.place(Node("log", x.factor, x.node))

    def compare(self, operation: str, x: Term, y: Term) -> Term:
        """Return 1 where x is "less" than y, or "at_most" y, and 0 elsewhere."""
        return self.place(Node(operation, x.factor, x.node, y.factor, y.node))

    def select(self, condition: Term, x: Term, y: Term) -> Term:
        """Return x where the condition is not 0, and y where it is."""
        if x == y:
            return x
        if condition.node == UNIT:
            return y if condition.factor == 0 else x
        return self.place(Node("select", x.factor, x.node, y.factor, y.node, condition.node))

    def ancestors(self, roots: Iterable[int], known: set[int]) -> list[int]:
        """Return, in order, the roots and the nodes that they need, and add them to the known."""
        found = []
        waiting = list(roots)
        while waiting:
            place = waiting.pop()
            if place not in known:
                known.add(place)
                found.append(place)
                node = self.nodes[place]
                waiting += (node.a, node.b, node.c)
        return sorted(found)

    def replay(self, nodes: Iterable[Node], terms: list[Term]) -> None:
        """Record again the nodes of another record, whose unit and inputs are now these terms.

        The term of each node is appended to them.
        """
        for operation, k, a, l, b, c in nodes:  # noqa: E741
            x, y = self.scale(terms[a], k), self.scale(terms[b], l)
            if operation == "copy":
                term = self.place(Node("copy", x.factor, x.node))
            elif operation == "sum":
                term = self.add(x, y)
            elif operation in ("product", "chain"):
                term = self.multiply(x, terms[b], operation)
            elif operation == "select":
                term = self.select(terms[c], x, y)
            elif operation in (*COMPARISONS, "gamma"):
                term = self.place(Node(operation, x.factor, x.node, y.factor, y.node))
            else:
                term = self.function(operation, x)
            terms.append(term)
