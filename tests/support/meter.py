"""What a call really spent, worked out without the privacy filter's arithmetic.

The numbers come from what the samplers were handed, from the rate of the sample that was really
taken, and from the call's own arguments. The filter is trusted only for hints on how to bracket
the steps, and every bracketing gives a true bound.
"""

import math
import threading
from collections import Counter
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pkgutil import resolve_name
from unittest.mock import patch

import numpy as np
from scipy.optimize import minimize_scalar

_FILTER = "_privacy.filter.PrivacyFilter"
_COHORT = "_privacy.cohort.Cohort"
_SLACK = 1 + 1e-9


@dataclass
class Step:
    """One primitive. Its costs are those of one row."""

    name: str
    epsilon: float
    rho: float
    # The chance that it lets out a wild result.
    risk: float = 0.0
    # The chance that its noise is above a number, if it is a count.
    tail: object = None


@dataclass
class Bracket:
    """Steps in sequence, under one rule: the name of the filter's method that opened it."""

    rule: str
    # Rows that come or go when one row changes.
    moved: int
    rate: float = 1.0
    parts: list = field(default_factory=list)

    def walk(self):
        for part in self.parts:
            yield part
            yield from part.walk() if isinstance(part, Bracket) else ()

    @property
    def steps(self):
        return [part for part in self.walk() if isinstance(part, Step)]


def as_rho(part):
    if isinstance(part, Step):
        return part.rho
    added = sum(map(as_rho, part.parts))
    epsilon, rho = split(part) if part.rule in ("as_pure", "on_sample") else (math.inf, 0)
    pure = math.inf if rho else epsilon**2 / 2
    return pure if part.rule == "as_pure" else min(added, pure)


def split(part):
    """An ε and a ρ, which together cover it."""
    if isinstance(part, Step):
        return part.epsilon, 0.0
    if part.rule == "as_concentrated":
        return 0.0, as_rho(part)
    epsilon, rho = np.sum([(0.0, 0.0), *map(split, part.parts)], axis=0)
    if part.rate < 1 and not rho and epsilon < 700:
        epsilon = math.log1p(part.rate * math.expm1(epsilon))
    return epsilon, rho


def epsilon_at(rho, delta):
    """Canonne, Kamath and Steinke (2020), corollary 13."""
    if not rho or delta <= 0:
        return math.inf if rho else 0.0

    def at(log_excess):
        order = 1 + math.exp(log_excess)
        return order * rho + math.log1p(-1 / order) - math.log(delta * order) / (order - 1)

    return minimize_scalar(at, bounds=(-7, 20), options={"xatol": 1e-9}).fun


class _Laplace:
    """Stands in for a generator, to see the rate of its geometric draws."""

    def __init__(self, rng, handed):
        self.rng, self.handed = rng, handed

    def geometric(self, rate):
        self.handed.append(("laplace", float(rate)))
        return self.rng.geometric(rate)


class Meter:
    """Watches one call, with these arguments. ``hidden`` is for calls that never take the number
    of rows as public, and so price a replaced row as two."""

    def __init__(self, options, hidden=False):
        self.options, self.local = options, threading.local()
        moved = 2 if options.get("neighbours", "add_remove") == "replace" else 1
        hidden |= "privacy_unit" in options or "rows_per_unit" in options
        self.rows = options.get("rows_per_unit", 1) * (moved if hidden else 1)
        self.top = Bracket("call", 1 if hidden else moved)
        self.groups, self.thresholds, self.converted = [], [], False

    @property
    def reached(self):
        """How often each step and each rule occurs."""
        parts = [part for top in (self.top, *self.groups) for part in top.walk()]
        return Counter(part.name if isinstance(part, Step) else part.rule for part in parts)

    def total(self):
        """In the call's own measure."""
        keys = [group for group in self.groups if [s.name for s in group.steps] == ["keys"]]
        groups = [group for group in self.groups if not any(group is key for key in keys)]
        most = self.options.get("groups_per_unit", 1)

        def for_person(cost, power):
            def worst(brackets):
                return sum(sorted(map(cost, brackets))[-most:])

            if not self.groups:
                return cost(self.top) * self.rows**power
            # A person has one row in the pool, counts once for a key, and has `rows` in a group.
            return cost(self.top) + worst(keys) + worst(groups) * self.rows**power

        delta = self.options.get("delta", 0) * _SLACK
        if keys:
            delta -= most * keys[0].steps[0].tail(min(self.thresholds) - 1)
            assert delta >= 0, "the keys overdraw the delta"
        if self.options.get("rho"):
            return for_person(as_rho, 2)
        if self.converted:
            return epsilon_at(for_person(as_rho, 2), delta)
        rho = for_person(lambda bracket: split(bracket)[1], 2)
        return for_person(lambda bracket: split(bracket)[0], 1) + epsilon_at(rho, delta)

    def check(self, spending=None):
        """``spending`` is that of the call's `Release`, if it has one."""
        whole, total = self.options.get("rho") or self.options["epsilon"], self.total()
        assert total <= whole * _SLACK, "the cost is overdrawn"
        risks = [sum(step.risk for step in top.steps) for top in self.groups or [self.top]]
        # A risk that the user gives is for each group.
        risk = max(risks) if "risk" in self.options else sum(risks)
        assert risk <= self.options.get("risk", 0.001) * _SLACK, "the risk is overdrawn"
        if spending is None:
            return
        recorded = dict(spending)
        assert sum(recorded.values()) <= whole
        if not self.groups:
            assert recorded.keys() == {step.name for step in self.top.steps}
        if self.converted or "as_concentrated" in self.reached:
            return  # The record shares out the ε in proportion to the ρ.
        assert total <= sum(recorded.values()) * _SLACK, "more was spent than recorded"
        if not self.groups and not self.reached.keys() & {"on_sample", "as_pure"}:
            measure, power = ("rho", 2) if self.options.get("rho") else ("epsilon", 1)
            for name, cost in recorded.items():
                own = sum(getattr(step, measure) for step in self.top.steps if step.name == name)
                assert math.isclose(own * self.rows**power, cost, rel_tol=1e-6), "misrecorded"

    @contextmanager
    def watching(self):
        spies = {
            f"{_FILTER}._child": self._child,
            "_privacy.filter.Partition.filter_for": self._group,
            f"{_COHORT}.__init__": self._cohort,
            f"{_COHORT}.noisy_histograms": self._histograms,
            f"{_COHORT}.hand_over": self._handed_over,
            "_privacy.noise.laplace_from_each": self._each("laplace"),
            "_privacy.noise.gaussian_from_each": self._each("gaussian"),
            "_privacy.costs.Pure.margin_of_sum": self._empty_margin,
            "_privacy.costs.Concentrated.margin_of_sum": self._empty_margin,
            f"{_COHORT}.take_risk": self._binned,
            f"{_FILTER}.noisy_count": self._count,
            f"{_FILTER}.noisy_histogram": self._histogram,
            f"{_FILTER}.noisy_counts": self._all_counts,
            f"{_FILTER}.noisy_vector": self._vector,
            f"{_FILTER}.noisy_moment": self._moment,
            f"{_FILTER}.exponential": self._draw,
            "_privacy.noise.for_counts": self._counts_noise,
            "_privacy.noise.discrete_gaussian": self._sampler("gaussian"),
            "_privacy.noise.rounded_radial": self._sampler("radial"),
            "_privacy.noise.rounded_cubic": self._sampler("cubic"),
            "_privacy.noise.rounded_wisharts": self._sampler("wisharts"),
            "_privacy.coins.Coins.sample": self.sample_at(2),
            "_domain.rows.Rows.sample": self.sample_at(1),
            # A group that is skipped has its share all the same, so each is run to show it.
            "_methods.groups.GroupMechanism.will_refuse": lambda *_: False,
            "_methods.groups.key_threshold": self._threshold,
            "_domain.levels.draw_level": self._refusal(lambda *given: given[3]),
            "_methods.paper.mechanism.sample_exact": self._refusal(lambda *given: given[3]),
            "_methods.adaptive.draw.sample": self._refusal(lambda *given: given[3].refusal_weight),
        }
        for rule in ("on_sample", "for_parts", "as_pure", "as_concentrated"):
            spies[f"{_FILTER}.{rule}"] = self._opener(rule)
        with ExitStack() as stack:
            for target, spy in spies.items():
                stack.enter_context(spying(target, spy))
            yield self

    def sample_at(self, position):
        def spy(real, *given):
            self.local.rate = float(given[position])
            return real(*given)

        return spy

    def _bracket(self, privacy):
        return getattr(privacy, "bracket", self.top)

    def _child(self, real, parent, *given):
        child = real(parent, *given)
        child.bracket = self._bracket(parent)
        return child

    def _group(self, real, *given):
        child = real(*given)
        child.bracket = Bracket("group", 1)
        self.groups.append(child.bracket)
        return child

    def _cohort(self, real, cohort, partition, keys):
        real(cohort, partition, keys)
        cohort.brackets = [Bracket("group", 1) for _ in keys]
        self.groups += cohort.brackets

    def _handed_over(self, real, cohort, member):
        child = real(cohort, member)
        child.bracket = cohort.brackets[member]
        return child

    def _each(self, kind):
        def spy(real, size, *given):
            self.local.handed = kind, float(size)
            return real(size, *given)

        return spy

    def _histograms(self, real, cohort, name, share, members, *given):
        drawn = real(cohort, name, share, members, *given)
        for member in members:
            kind, size = self.local.handed
            costs = (size, size**2 / 2) if kind == "laplace" else (math.inf, 1 / (2 * size))
            cohort.brackets[member].parts.append(Step(name, *costs))
        return drawn

    def _binned(self, real, cohort, share, members):
        self.local.lasts = [cohort.brackets[member].parts[-1] for member in members]
        return real(cohort, share, members)

    def _empty_margin(self, real, cost, chance, counts):
        """The last histograms run the chance for which their margin is worked out."""
        for step in getattr(self.local, "lasts", ()):
            step.risk = max(step.risk, float(chance))
        return real(cost, chance, counts)

    def _opener(self, rule):
        def spy(real, parent, *given):
            child, outer = real(parent, *given), self._bracket(parent)
            # A sample pays for one bracket only.
            rate = self.local.__dict__.pop("rate", 1.0) if rule == "on_sample" else 1.0
            changed = type(child.cost) is not type(parent.cost)
            if rule == "as_concentrated" and changed and outer is self.top and not outer.parts:
                self.converted = True
            elif changed or rate < 1 or rule == "for_parts":
                child.bracket = Bracket(rule, 2 if rule == "for_parts" else outer.moved, rate)
                outer.parts.append(child.bracket)
            return child

        return spy

    def _counts_noise(self, real, cost, counts, rng):
        return real(cost, counts, _Laplace(rng, self.local.handed))

    def _sampler(self, kind):
        def spy(real, scale, count, rng):
            self.local.handed.append((kind, float(scale)))
            return real(scale, count, getattr(rng, "rng", rng))

        return spy

    def _threshold(self, real, *given):
        self.thresholds.append(real(*given))
        return self.thresholds[-1]

    def _refusal(self, weight_of):
        def spy(real, *given, **more):
            self.local.weights.append(float(weight_of(*given)))
            return real(*given, **more)

        return spy

    def _noise(self, privacy, name, draw, length, squares):
        """The change has at most this length in the norm of its pure noise, and these sums of
        squares: one for each scale that a sampler may be handed, from the least."""
        self.local.handed = []
        drawn = draw()
        [kind], scales = {kind for kind, _ in self.local.handed}, sorted(self.local.handed)
        scale = scales[0][1]
        if kind == "laplace":
            step = Step(name, scale * length, scale**2 * squares[0] / 2)
            step.tail = lambda t: math.exp(-scale * (t + 1)) / (1 + math.exp(-scale))
        elif kind in ("cubic", "wisharts"):
            step = Step(name, length / scale, (length / scale) ** 2 / 2)
        else:
            ratio = max(own / scale for own, (_, scale) in zip(squares, scales, strict=True))
            step = Step(name, math.sqrt(ratio) if kind == "radial" else math.inf, ratio / 2)
            step.tail = lambda t: _gaussian_tail(scale, t)
        self._bracket(privacy).parts.append(step)
        return drawn

    def _count(self, real, privacy, name, share, count, sensitivity=1):
        def draw():
            return real(privacy, name, share, count, sensitivity)

        return self._noise(privacy, name, draw, sensitivity, [sensitivity**2])

    def _histogram(self, real, privacy, name, *given):
        moved = self._bracket(privacy).moved
        return self._noise(privacy, name, lambda: real(privacy, name, *given), moved, [moved])

    def _all_counts(self, real, privacy, name, *given):
        return self._noise(privacy, name, lambda: real(privacy, name, *given), 1, [len(given[-1])])

    def _vector(self, real, privacy, name, *given):
        return self._noise(privacy, name, lambda: real(privacy, name, *given), None, given[-1:])

    def _moment(self, real, privacy, name, *given):
        """An entry off the diagonal counts twice in the squares."""
        traces = self._bracket(privacy).moved * given[-1]
        squares = [traces * given[-1] / 2, traces * given[-1]]
        return self._noise(privacy, name, lambda: real(privacy, name, *given), traces, squares)

    def _draw(self, real, privacy, name, share, sampler, swing=None):
        bracket = self._bracket(privacy)

        def watched(base, bits):
            self.local.weights, loss = [], math.log1p(base - 1) * (swing or bracket.moved)
            drawn = sampler(base, bits)
            weights = self.local.weights if privacy.allowance.promises else []
            risk = sum(1 / (1 + weight) for weight in weights if weight)
            bracket.parts.append(Step(name, loss, loss**2 / 8, risk))
            return drawn

        return real(privacy, name, share, watched, swing)


def _gaussian_tail(variance, above):
    reach = int(abs(above) + 40 * math.sqrt(variance))
    values = np.arange(-reach, reach + 1)
    weights = np.exp(-(values**2) / (2 * variance))
    return weights[values > above].sum() / weights.sum()


def spying(target, spy):
    """Routes a function of the package through ``spy``, which gets the real one first."""
    owner, name = f"privhull_rs.{target}".rsplit(".", 1)
    real = getattr(resolve_name(owner), name)
    return patch.object(resolve_name(owner), name, lambda *a, **more: spy(real, *a, **more))
