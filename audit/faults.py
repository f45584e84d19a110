"""Faults that are planted in the package's own code, for the length of one row's runs."""

from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any
from unittest.mock import patch

Patch = Callable[[], AbstractContextManager[Any]]


@dataclass(frozen=True)
class Fault:
    what: str
    plant: Patch


def wrap(target: str, faulty: Callable[..., Any]) -> Patch:
    """Routes a function of the package through ``faulty``, which gets the real one first."""
    path = f"privhull_rs.{target}"

    def plant() -> Any:
        real = resolve_name(path)
        return patch(path, lambda *arguments, **options: faulty(real, *arguments, **options))

    return plant


def constant(target: str, value: Any) -> Patch:
    return lambda: patch(f"privhull_rs.{target}", value)


def together(*patches: Patch) -> Patch:
    @contextmanager
    def plant() -> Any:
        with ExitStack() as stack:
            for each in patches:
                stack.enter_context(each())
            yield

    return plant


def sharper_weights(factor: int) -> Fault:
    plant = wrap("_privacy.filter.exp_below", lambda real, rate: real(factor * rate))
    return Fault(f"The weights' exponent times {factor}", plant)


def weaker_noise(factor: int) -> Fault:
    def weaker(real: Any, cost: Any, *rest: Any) -> Any:
        # A cost that hides `factor` rows as well as `cost` hides one.
        return real(cost * (cost.amount / cost.for_rows(factor).amount), *rest)

    names = "for_counts", "on_counts_of_each", "for_all_counts", "for_vector", "for_moment"
    samplers = (wrap(f"_privacy.noise.{name}", weaker) for name in names)
    return Fault(f"The noise over {factor}", together(*samplers))


def overspending(factor: int) -> Fault:
    """For a call of many steps. No one row is the worst for them all, so it needs a gross fault."""
    plant = wrap("_privacy.filter.PrivacyFilter._pay", lambda real, *given: factor * real(*given))
    return Fault(f"Each step takes {factor} times its share", plant)


DOUBLED_WEIGHTS, HALVED_NOISE = sharper_weights(2), weaker_noise(2)
