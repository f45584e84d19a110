"""A pickle names the module of each class and function, so the names in version 0.1.0 stay."""

import sys
from importlib import import_module

_NOW = {
    "_api": "_calls.point",
    "_budget": "_accounting.budget",
    "_grid": "_inputs.grid",
    "_groups": "_calls.groups",
    "_groups.call": "_calls.groups.call",
    "_planning": "_calls.planning",
    "_regions": "_calls.regions",
    "_regions.call": "_calls.regions.call",
    "_release": "_calls.release",
}

for then, now in _NOW.items():
    sys.modules[f"{__package__}.{then}"] = import_module(f".{now}", __package__)
