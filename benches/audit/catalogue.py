"""Every case of the audit, by name."""

from . import calls, groups, steps

CASES = {case.name: case for module in (calls, groups, steps) for case in module.CASES}
