"""Every random bit of a private call comes through the privacy filter.

The import contracts in pyproject.toml cannot see attributes, or the extension's submodules, so
this reads the package's source.
"""

import ast
from pathlib import Path

import pytest

import privhull_rs

PACKAGE = Path(privhull_rs.__file__).parent
SOURCES = {
    path.relative_to(PACKAGE).as_posix(): path.read_text("utf-8") for path in PACKAGE.rglob("*.py")
}

# Parts of a dotted name that lead to random bits, or to a filter that nobody paid for.
RANDOM = {
    *("Rng", "noise", "seeds", "make_rng"),
    *("random", "secrets", "uuid4", "urandom", "getrandom"),
    *("rand", "randn", "rvs", "randomSplit", "sampleBy"),
}
CONSTRUCTED = {"PrivacyFilter", "Partition", "Coins", "Secret"}
# These hold exact weights and public lattices. They draw only with bits that they are lent.
HARMLESS = {f"_native.random.{name}" for name in ("Base", "Lattice", "Masses")}
# A type, which the check of a seed names.
HARMLESS |= {"numpy.random.Generator"}

# Paying makes the one filter. The others release nothing that is private.
ALLOWED = {
    "_calls/pipeline.py": {"_privacy.seeds.make_rng", "PrivacyFilter()"},
    "_calls/simulation.py": {"numpy.random.default_rng"},
}
NOT_CHECKED = ("_privacy/", "geometry/")


def private_attributes():
    """Those of the filter, its secrets, its coins and a cohort."""
    trees = [ast.parse(SOURCES[f"_privacy/{name}.py"]) for name in ("filter", "coins", "cohort")]
    names = {node.attr for tree in trees for node in ast.walk(tree) if hasattr(node, "attr")}
    return {name for name in names if name.startswith("_") and not name.startswith("__")}


PRIVATE = private_attributes()
# Public to read, and only the filter may set them.
READ_ONLY = {"allowance", "left", "risk_left"}


def breaches(source):
    nodes, imported = list(ast.walk(ast.parse(source))), {}
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            module = getattr(node, "module", None)
            for alias in node.names:
                name = f"{module}.{alias.name}" if module else alias.name
                imported[alias.asname or alias.name] = name.removeprefix("privhull_rs.")

    def dotted(node):
        if isinstance(node, ast.Attribute):
            return (owner := dotted(node.value)) and f"{owner}.{node.attr}"
        return imported.get(getattr(node, "id", None))

    attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
    inner = {node.value for node in attributes}
    names = {*imported.values(), *(dotted(node) for node in attributes if node not in inner)}
    found = {name for name in names - HARMLESS if name and RANDOM & set(name.split("."))}
    for node in attributes:
        is_set = node.attr in READ_ONLY and not isinstance(node.ctx, ast.Load)
        if (node.attr in PRIVATE or is_set) and getattr(node.value, "id", None) != "self":
            found.add(f".{node.attr}")
    for node in nodes:
        if isinstance(node, ast.Call):
            name = (dotted(node.func) or "").rpartition(".")[2]
            found |= {f"{name}()"} if name in CONSTRUCTED | {"Generator"} else set()
        elif isinstance(node, ast.Constant) and node.value in PRIVATE:
            found.add(f".{node.value}")
        elif isinstance(node, ast.ClassDef):
            bases = {(dotted(base) or "").rpartition(".")[2] for base in node.bases}
            found |= {f"{name}()" for name in bases & CONSTRUCTED}
    return found


@pytest.mark.parametrize(
    "source",
    [
        "from .._native.random import Rng",
        "from .._native.random import Base, Rng as Other",
        "from .._native import random",
        "from .. import _native\n_native.random.Rng(key)",
        "from .._native.noise import discrete_gaussian",
        "from .._privacy import noise",
        "from .._privacy.seeds import make_rng",
        "from .._privacy.filter import Rng",
        "import random",
        "def f():\n    import secrets as s",
        "import os\nos.urandom(8)",
        "from os import urandom",
        "import numpy as np\nnp.random.default_rng().normal()",
        "import numpy as np\nnp.random.Generator(bits)",
        "from numpy.random import default_rng",
        "from pyspark.sql import functions as sql\nsql.rand()",
        "from .._privacy import PrivacyFilter\nPrivacyFilter(allowance, bits)",
        "from .. import _privacy\n_privacy.Secret(b'')",
        "from .._privacy import PrivacyFilter\nclass Free(PrivacyFilter): ...",
        "privacy._rng.below(2)",
        "self.privacy._rng",
        "secret._generator(0)",
        "getattr(secret, '_key')",
        "privacy.left += 1",
        "privacy.allowance = more",
    ],
)
def test_a_way_round_the_filter_is_seen(source):
    assert breaches(source)


def test_nothing_goes_round_the_filter():
    found = {
        name: breaches(source) - ALLOWED.get(name, set())
        for name, source in SOURCES.items()
        if not name.startswith(NOT_CHECKED)
    }
    assert {name: names for name, names in found.items() if names} == {}


def test_no_argument_is_passed_on_by_its_name_alone():
    """`locals` and `vars` hide from a reviewer, and from mypy, where a value goes."""
    users = [
        name
        for name, source in SOURCES.items()
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Name) and node.id in ("locals", "vars")
    ]
    assert set(users) <= {"estimators/_linear.py"}
