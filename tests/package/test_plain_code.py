"""Shorthand that a newcomer would stumble on, and that ruff has no rule for, stays out."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
FOLDERS = ("oneshot_fast", "tests", "bench", "tools", "examples")
PREDICATES = ("bool", "any", "all", "isinstance", "startswith", "endswith")


def is_text_or_list(node):
    if isinstance(node, ast.Constant):
        return isinstance(node.value, str)
    return isinstance(node, ast.JoinedStr | ast.List | ast.Tuple)


def last_name(node):
    return getattr(node, "id", getattr(node, "attr", ""))


def is_boolean(node):
    """Return whether an expression is true or false, as far as its form and its name show."""
    if isinstance(node, ast.Compare | ast.BoolOp):
        return True
    if isinstance(node, ast.UnaryOp):
        return isinstance(node.op, ast.Not)
    name = last_name(node.func if isinstance(node, ast.Call) else node).lstrip("_")
    return name in PREDICATES or name.startswith(("is_", "has_"))


def multiplies_for_if(node):
    """Return whether text or a list is repeated by a truth value, or words by anything."""
    if not (isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult)):
        return False
    for repeated, count in [(node.left, node.right), (node.right, node.left)]:
        if is_text_or_list(repeated) and is_boolean(count):
            return True
        if isinstance(repeated, ast.JoinedStr) and not isinstance(count, ast.Constant):
            return True
    return False


def is_first_only(node):
    return isinstance(node, ast.Subscript) and ast.unparse(node.slice) == ":1"


def is_empty(node):
    return isinstance(node, ast.Tuple | ast.List) and not node.elts


def loops_for_if(node):
    """Return whether a loop runs over `x[:1]`, or over `x if condition else ()`."""
    if not isinstance(node, ast.For | ast.comprehension):
        return False
    if isinstance(node.iter, ast.IfExp):
        return is_empty(node.iter.body) or is_empty(node.iter.orelse)
    return is_first_only(node.iter)


def contains(node, kind):
    return any(isinstance(inner, kind) for inner in ast.walk(node) if inner is not node)


def nests_conditionals(node):
    return isinstance(node, ast.IfExp) and contains(node, ast.IfExp)


def assigns_in_a_call(node):
    return isinstance(node, ast.Call) and contains(node, ast.NamedExpr)


RULES = [multiplies_for_if, loops_for_if, nests_conditionals, assigns_in_a_call]


def shorthand_in(source):
    return [
        (rule.__name__, getattr(node, "iter", node).lineno)
        for node in ast.walk(ast.parse(source))
        for rule in RULES
        if rule(node)
    ]


@pytest.mark.parametrize(
    "source",
    [
        "'Read ' * bool(checksum)",
        "(count != 1) * 's'",
        "f', in {unit}' * falling",
        "[line] * curve.is_log",
        "for cell in cells[:1]: stop()",
        "[x for x in (xs if wanted else ())]",
        "a if b else c if d else e",
        "f(1 + (x := 1))",
    ],
)
def test_shorthand_is_recognised(source):
    assert len(shorthand_in(source)) == 1


def test_the_core_nests_no_conditionals():
    """Python cannot parse Cython, so this looks for two of them in one statement."""
    nested = re.compile(r"\S.* if .* else (?:(?!, ).)* if .* else ")
    assert nested.search("x = a if b else c if d else e")
    for path in (ROOT / "oneshot_fast").rglob("*.p[xy][ix]"):
        code = re.sub(r'""".*?"""|#[^\n]*', "", path.read_text("utf-8"), flags=re.DOTALL)
        statements = re.sub(r"\n +(?=if .*[^:]\n|else )", " ", code)
        assert not nested.findall(statements), path


def test_the_code_has_none():
    paths = [ROOT / "setup.py", *(x for name in FOLDERS for x in (ROOT / name).rglob("*.py"))]
    found = [
        f"{path.relative_to(ROOT)}:{line}: {rule}"
        for path in paths
        for rule, line in shorthand_in(path.read_text("utf-8"))
    ]
    assert not found, "\n".join(found)
