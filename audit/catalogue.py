"""Every case of the audit, by name."""

from . import calls, estimators, groups, isotropic, opendp, regions, spark, steps, ties

_MODULES = (calls, ties, isotropic, groups, steps, regions, opendp, estimators, spark)
_ALL = [case for module in _MODULES for case in module.CASES]

# Whole calls first.
CASES = {case.name: case for case in sorted(_ALL, key=lambda case: case.name.startswith("step/"))}
