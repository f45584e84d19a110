"""Every case of the audit, by name, and every planted fault."""

from . import (
    calls,
    estimators,
    faults,
    groups,
    isotropic,
    newton,
    opendp,
    priors,
    publication,
    regions,
    spark,
    steps,
    ties,
)

_MODULES = (
    calls,
    ties,
    isotropic,
    groups,
    steps,
    priors,
    regions,
    opendp,
    estimators,
    newton,
    spark,
    publication,
)
_ALL = [case for module in _MODULES for case in module.CASES]

# Whole calls first.
CASES = {case.name: case for case in sorted(_ALL, key=lambda case: case.name.startswith("step/"))}

FAULTS = [*faults.FAULTS, *newton.FAULTS, *priors.FAULTS]
