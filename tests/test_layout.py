"""The layout that docs/contributing.md describes. The source is parsed, not imported."""

import ast
import re
from collections import Counter, defaultdict
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SOURCE_ENDINGS = {".py", ".pyi", ".cpp", ".hpp"}
MOST_FILES = 20

# A package may import those after it. Single modules such as errors.py are layers too.
LAYERS = [
    "__main__",
    "cli",
    "api",
    "formats",
    "catalogue",
    "evaluation",
    "bases",
    "jobs",
    "integrands",
    "truncation",
    "differential",
    "reduction",
    "identities",
    "vectors",
    "checking",
    "convergence",
    "family",
    "kinematics",
    "algebra",
    "resources",
    "kernel",
    "progress",
    "phrases",
    "records",
    "errors",
]


def sources():
    """The syntax tree of each module. A package is named `ibpred.x.__init__`."""
    paths = sorted(path for path in (ROOT / "ibpred").rglob("*") if path.suffix in (".py", ".pyi"))
    return {".".join(x.relative_to(ROOT).with_suffix("").parts): ast.parse(x.read_bytes()) for x in paths}


MODULES = sources()


def imports(name, modules):
    """The modules that this one imports, also inside functions and under TYPE_CHECKING."""

    def existing(*candidates):
        return next((x for each in candidates for x in (each, f"{each}.__init__") if x in modules), None)

    found = set()
    for node in ast.walk(modules[name]):
        if isinstance(node, ast.Import):
            found |= {existing(alias.name) for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            base = ".".join([*name.split(".")[: -node.level], *filter(None, [node.module])])
            found |= {existing(f"{base}.{alias.name}", base) for alias in node.names}
    # ibpred/__init__.py loads the public names lazily, so anyone may take __version__ from it.
    return found - {None, name, "ibpred.__init__"}


def layer(name):
    return name.split(".")[1]


def upward_imports(modules):
    return [
        f"{name} imports {other}"
        for name in modules.keys() - {"ibpred.__init__"}
        for other in imports(name, modules)
        if LAYERS.index(layer(other)) < LAYERS.index(layer(name))
    ]


def circle(modules):
    try:
        TopologicalSorter({name: imports(name, modules) for name in modules}).prepare()
    except CycleError as error:
        return error.args[1]
    return []


def type_names(tree):
    """Classes, and aliases: module-level assignments to a name in CamelCase. Type variables are neither."""
    names = {node.name for node in ast.walk(tree) if isinstance(node, ast.ClassDef)}
    for node in tree.body:
        if isinstance(node, ast.Assign | ast.AnnAssign) and "TypeVar(" not in ast.unparse(node):
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            names |= {x.id for x in targets if re.fullmatch(r"_?[A-Z]\w*[a-z]\w*", getattr(x, "id", ""))}
    return {name.lstrip("_") for name in names}


def repeated_type_names(modules):
    places = defaultdict(list)
    for name, tree in modules.items():
        for each in type_names(tree):
            places[each].append(name)
    return {each: where for each, where in places.items() if len(where) > 1}


def source_folders():
    files = (path for top in ("ibpred", "tests", "benchmarks") for path in (ROOT / top).rglob("*"))
    return Counter(path.parent.relative_to(ROOT) for path in files if path.suffix in SOURCE_ENDINGS)


def test_every_package_is_a_layer():
    assert {layer(name) for name in MODULES} - {"__init__"} == set(LAYERS)


def test_imports_point_down():
    assert not upward_imports(MODULES)


def test_no_circle_of_imports():
    assert not circle(MODULES)


def test_folders_are_small():
    assert not {folder: count for folder, count in source_folders().items() if count > MOST_FILES}


def test_each_package_says_what_it_does():
    packages = {name.rpartition(".")[0] + ".__init__" for name in MODULES}
    assert not [name for name in packages if name not in MODULES or not ast.get_docstring(MODULES[name])]


def test_no_type_name_is_defined_twice():
    assert not repeated_type_names(MODULES)


@pytest.mark.parametrize(
    "check, low, high",
    [
        (upward_imports, "def f():\n    from ibpred.api.high import g", ""),
        (upward_imports, "from ..api import high", ""),
        (upward_imports, "import ibpred.api.high", ""),
        (circle, "if TYPE_CHECKING:\n    from ibpred.api import high", "from ibpred.algebra.low import f"),
        (repeated_type_names, "class Row: ...", "Row = dict[int, int]"),
        (repeated_type_names, "class _Row: ...", "Row: TypeAlias = dict"),
    ],
)
def test_planted_faults_are_found(check, low, high):
    assert not check({"ibpred.algebra.low": ast.parse(""), "ibpred.api.high": ast.parse(high)})
    assert check({"ibpred.algebra.low": ast.parse(low), "ibpred.api.high": ast.parse(high)})
