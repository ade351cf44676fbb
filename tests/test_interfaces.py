"""Packages meet only at their interfaces. import-linter holds their order; these tests hold the rest."""

import ast
from collections import defaultdict
from pathlib import Path

import pytest

import wam_geom as wg

PACKAGE = Path(wg.__file__).parent
SOURCES = {path.relative_to(PACKAGE).as_posix(): path.read_text("utf-8") for path in PACKAGE.rglob("*.py")}
ALLOWED = {}
"""``(module, private name): reason``, for at most three uses."""


def package_of(module):
    return module.partition("/")[0].removesuffix(".py")


def walk(sources):
    return [(module, node) for module, text in sources.items() for node in ast.walk(ast.parse(text))]


def words(*trees):
    """The names, attributes and strings in some expressions."""
    fields = {ast.Name: "id", ast.Attribute: "attr", ast.Constant: "value"}
    return {getattr(n, fields[type(n)]) for tree in trees for n in ast.walk(tree) if type(n) in fields}


def is_call(node, *names):
    return isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.func.id in names


def type_tests(nodes):
    """Where code outside `pieces` asks whether something is of a subclass of `PieceGroup`."""
    kinds, count = {"PieceGroup"}, 0
    while count < (count := len(kinds)):
        kinds |= {n.name for _, n in nodes if isinstance(n, ast.ClassDef) and kinds & words(*n.bases)}
        kinds |= {n.asname for _, n in nodes if isinstance(n, ast.alias) and n.asname and n.name in kinds}

    def asked(node):
        if is_call(node, "isinstance", "issubclass"):
            return words(node.args[1])
        if isinstance(node, ast.MatchClass):
            return words(node.cls)
        is_about_type = isinstance(node, ast.Compare | ast.Subscript) and {"type", "__class__"} & words(node)
        return words(node) if is_about_type else set()

    return {
        (module, kind)
        for module, node in nodes
        if package_of(module) != "pieces"
        for kind in asked(node) & kinds - {"PieceGroup"}
    }


def members_defined(node):
    """Methods, fields, attributes set on `self`, and the keywords with which `Immutable` sets them."""
    match node:
        case ast.ClassDef(body=body):
            fields = [line.target for line in body if isinstance(line, ast.AnnAssign)]
            fields += [target for line in body if isinstance(line, ast.Assign) for target in line.targets]
            return [*words(*fields), *(line.name for line in body if isinstance(line, ast.FunctionDef))]
        case ast.Attribute(ast.Name("self" | "cls"), name, ast.Store()) | ast.keyword(str(name)):
            return [name]
    return []


def used(node):
    """Names taken from another object or module. What a class inherits is its own."""
    match node:
        case ast.Attribute(ast.Name("self" | "cls") | ast.Call(ast.Name("super"))):
            return []
        case ast.Attribute(_, name):
            return [name]
        case ast.Call(ast.Name("getattr" | "hasattr" | "setattr"), [_, ast.Constant(name), *_]):
            return [name]
        case ast.Subscript(
            ast.Call(ast.Name("vars")) | ast.Attribute(_, "__dict__"), ast.Constant(str(name))
        ):
            return [name]
    return []


def is_private(name):
    return name.startswith("_") and not name.endswith("_")  # Protocols, also IPython's, end as they start.


def private_uses(nodes):
    """A tree has no types, so a name is foreign if another package defines it and the module does not."""
    homes, imported, found = defaultdict(set), set(), set()
    for module, node in nodes:
        for name in members_defined(node):
            homes[name].add(module)
        for alias in node.names if isinstance(node, ast.Import | ast.ImportFrom) else []:
            path = f"{getattr(node, 'module', '')}.{alias.name}".strip(".").split(".")
            if path[0] == "wam_geom" and path[1:2] != [package_of(module)]:
                imported |= {(module, alias.asname or alias.name)}
                found |= {(module, name) for name in path if is_private(name)}
    for module, node in nodes:
        for name in filter(is_private, used(node)):
            is_foreign = module not in homes[name] and {*map(package_of, homes[name])} - {package_of(module)}
            if is_foreign or (
                isinstance(node, ast.Attribute) and (module, ast.unparse(node.value)) in imported
            ):
                found.add((module, name))
    return found


@pytest.fixture(scope="module")
def nodes():
    return walk(SOURCES)


def test_no_code_outside_pieces_tests_the_type_of_a_piece(nodes):
    assert type_tests(nodes) == set()


def test_no_package_reaches_into_another(nodes):
    assert private_uses(nodes) == set(ALLOWED)
    assert len(ALLOWED) <= 3


@pytest.mark.parametrize(
    ("check", "code"),
    [
        (type_tests, "isinstance(group, (int, Bilinear))"),
        (type_tests, "type(group) is polar.Polar"),
        (type_tests, "group.__class__.__name__ == 'Polar'"),
        (type_tests, "{Polar: 1}[type(group)]"),
        (type_tests, "from wam_geom.pieces.polar import Polar as Round\nisinstance(group, Round)"),
        (type_tests, "match group:\n case Polar(): pass"),
        (private_uses, "domain._region"),
        (private_uses, "self.domain._region = None"),
        (private_uses, "getattr(domain, '_region')"),
        (private_uses, "vars(domain)['_region']"),
        (private_uses, "from wam_geom.domains.mapped import _helper"),
        (private_uses, "from wam_geom.domains import mapped\nmapped._helper()"),
    ],
)
def test_each_way_round_an_interface_is_noticed(nodes, check, code):
    assert "rules/new.py" in dict(check(nodes + walk({"rules/new.py": code})))
