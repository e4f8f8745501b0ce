"""Lays out a record as a program for the kernels: see Program, in _core/interface.pxd.

Each value is worked out just before it is yielded, and a slot is reused as soon as its node is no
longer needed. So however many outcomes there are, few slots are in use, and they stay in the cache.
"""

from collections import Counter
from typing import NamedTuple

from oneshot_fast._core.programs import OPERATIONS, Program
from oneshot_fast._library.custom.derivatives import Derivatives
from oneshot_fast._library.custom.record import Node, Record, Term


class Entry(NamedTuple):
    """A value, or its derivative by one unknown or by two."""

    term: Term
    row: int = 0
    column: int = 0


class Yield(NamedTuple):
    """A value, with those of its derivatives that are not always 0."""

    value: Entry
    slopes: list[Entry]
    curvatures: list[Entry]

    def entries(self) -> list[Entry]:
        return [self.value, *self.slopes, *self.curvatures]


def differentiate(record: Record, values: list[Term], order: int) -> list[Yield]:
    """Return each value with its derivatives, up to the first order or the second."""
    derivatives = Derivatives(record)
    yields = []
    for value in values:
        slopes = [Entry(derivatives.of(value, row), row) for row in range(record.unknowns)]
        slopes = [slope for slope in slopes if slope.term.factor != 0]
        curvatures = []
        if order == 2:
            curvatures = [
                Entry(derivatives.of(slope.term, other.row), slope.row, other.row)
                for count, slope in enumerate(slopes, 1)
                for other in slopes[:count]
            ]
        curvatures = [curvature for curvature in curvatures if curvature.term.factor != 0]
        yields.append(Yield(Entry(value), slopes, curvatures))
    return yields


def _fuse(record: Record, places: list[int], uses: Counter[int]) -> dict[int, Node]:
    """Return the nodes at these places, with each product that only a sum uses merged into it."""
    nodes = {place: record.nodes[place] for place in places}
    for place in places:
        node = record.nodes[place]
        if node.operation != "sum":
            continue
        first, second = Term(node.k, node.a), Term(node.l, node.b)
        for part, rest in ((second, first), (first, second)):
            inner = nodes.get(part.node)
            if inner and inner.operation in ("product", "chain") and uses[part.node] == 1:
                factor = part.factor * inner.k
                nodes[place] = Node(
                    f"{inner.operation}_sum", factor, inner.a, rest.factor, inner.b, rest.node
                )
                del nodes[part.node]
                break
    return nodes


def _gather_gamma(nodes: dict[int, Node]) -> dict[int, Node]:
    """Put the parts of each incomplete gamma function together, so that it is summed once."""
    first_parts: dict[tuple[object, ...], int] = {}
    turns = {}
    for place, node in nodes.items():
        is_gamma = node.operation.partition("_")[0] == "gamma"
        turns[place] = first_parts.setdefault(node[1:], place) if is_gamma else place
    return {place: nodes[place] for place in sorted(nodes, key=turns.__getitem__)}


def _count_uses(nodes: list[Node], yields: list[Yield]) -> Counter[int]:
    uses = Counter(operand for node in nodes for operand in (node.a, node.b, node.c))
    uses.update(entry.term.node for each in yields for entry in each.entries())
    return uses


def _schedule(record: Record, yields: list[Yield]) -> list[dict[int, Node]]:
    """Return the nodes to work out before each yield, by their places."""
    known = set(range(1 + len(record.inputs)))
    stages = [record.ancestors((x.term.node for x in each.entries()), known) for each in yields]
    uses = _count_uses([record.nodes[place] for stage in stages for place in stage], yields)
    return [_gather_gamma(_fuse(record, stage, uses)) for stage in stages]


class Slots:
    """Which slot holds each node. The unit and the inputs keep theirs."""

    def __init__(self, inputs: int, uses: Counter[int]) -> None:
        self.count = self._kept = 1 + inputs
        self._of_node = {place: place for place in range(self.count)}
        self._uses = uses
        self._free: list[int] = []

    def take(self, place: int) -> int:
        """Return a free slot, which now holds this node."""
        if not self._free:
            self._free.append(self.count)
            self.count += 1
        self._of_node[place] = self._free.pop()
        return self._of_node[place]

    def use(self, place: int) -> int:
        """Return a node's slot, which is free from its last use on."""
        self._uses[place] -= 1
        if self._uses[place] == 0 and place >= self._kept:
            self._free.append(self._of_node[place])
        return self._of_node[place]


def lay_out(record: Record, yields: list[Yield]) -> Program:
    """Return the program that gives these yields."""
    stages = _schedule(record, yields)
    uses = _count_uses([node for stage in stages for node in stage.values()], yields)
    slots = Slots(len(record.inputs), uses)
    instructions, entries, sizes = [], [], []
    for stage, each in zip(stages, yields, strict=True):
        for place, node in stage.items():
            target = slots.take(place)
            operands = slots.use(node.a), slots.use(node.b), slots.use(node.c)
            instructions.append((node.k, node.l, OPERATIONS[node.operation], target, *operands))
        for term, row, column in each.entries():
            entries.append((term.factor, slots.use(term.node), row, column))
        sizes.append((len(stage), len(each.slopes), len(each.curvatures)))
    return Program(record.unknowns, len(record.inputs), slots.count, instructions, entries, sizes)
