"""Every case of the audit, by name."""

from . import calls, extras, groups, regions, steps

_ALL = [case for module in (calls, groups, steps, regions, extras) for case in module.CASES]

# Whole calls first.
CASES = {case.name: case for case in sorted(_ALL, key=lambda case: case.name.startswith("step/"))}
