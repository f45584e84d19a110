"""A total that private calls draw from: ε or ρ adds up, and so does δ."""

import os
import threading
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

from .._inputs.arguments import (
    NeighboursName,
    check_cost,
    check_delta,
    check_label,
    check_neighbours,
)
from .._inputs.quantities import Number
from . import ledger as _ledger
from . import outside
from .account import Account, Amount, BudgetError, Charge, decimal_above
from .conversion import epsilon_of
from .outside import Accountant

__all__ = ["Accountant", "Budget", "BudgetError", "Cost", "charge_budget", "check_budget"]


class Cost(NamedTuple):
    """An amount of privacy, as `Budget.spent` and `Budget.remaining` give it."""

    epsilon: float
    delta: float


class RhoCost(NamedTuple):
    """What a budget in ρ gives in place of a `Cost`."""

    rho: float
    delta: float


class Budget:
    """A limit on the total cost of many private calls. Pass it to each as ``budget=``.

    A call that would overspend raises `BudgetError` and spends nothing. Sums are exact, so ten
    charges of 0.1 fit a budget of 1. Threads may share a budget; processes need a ledger.

    Args:
        epsilon: The total ε. Give this or ``rho``.
        delta: The total δ that the calls spend.
        rho: The total in zero-concentrated DP. Such a budget also pays for a call that is given
            in ε, at ε²/2.
        neighbours: The relation that every call must use, since a cost has another meaning under
            each. `median_by` needs ``"add_remove"``.
        ledger: A file that keeps the charges between runs. It is created if it does not exist.
            If it does, its limit must be this one, and its charges count.

    Examples:
        >>> budget = Budget(1)
        >>> budget.spend(0.3)
        >>> budget.remaining
        Cost(epsilon=0.7, delta=0.0)
    """

    def __init__(
        self,
        epsilon: Number | None = None,
        delta: Number = 0.0,
        *,
        neighbours: NeighboursName = "replace",
        ledger: str | os.PathLike[str] | None = None,
        rho: Number | None = None,
    ) -> None:
        limit = Amount(*check_cost(epsilon, rho), check_delta(delta))
        nothing = Amount(limit.measure, Fraction(0), Fraction(0))
        self._account = Account(limit, check_neighbours(neighbours), nothing)
        self._lock = threading.Lock()
        self._process = os.getpid()
        # Resolved, so that a link or a change of folder cannot split one ledger into two.
        self._path = None if ledger is None else Path(ledger).resolve()
        if self._path is not None:
            _ledger.create(self._path, self._account)
            self._current()

    @classmethod
    def load(cls, ledger: str | os.PathLike[str]) -> "Budget":
        """The budget kept in an existing ledger file."""
        account = _ledger.read(Path(ledger).resolve())
        total: dict[str, Any] = {account.limit.measure: account.limit.size}
        return cls(**total, delta=account.limit.delta, neighbours=account.neighbours, ledger=ledger)

    @property
    def epsilon(self) -> float | None:
        """The total ε, or ``None`` for a budget in ρ."""
        limit = self._account.limit
        return float(limit.size) if limit.measure == "epsilon" else None

    @property
    def rho(self) -> float | None:
        """The total ρ, or ``None`` for a budget in ε."""
        limit = self._account.limit
        return float(limit.size) if limit.measure == "rho" else None

    @property
    def delta(self) -> float:
        """The total δ."""
        return float(self._account.limit.delta)

    @property
    def neighbours(self) -> NeighboursName:
        """The relation under which the totals hold."""
        return self._account.neighbours

    @property
    def spent(self) -> Cost | RhoCost:
        """The ``(epsilon, delta)`` charged so far, or for a budget in ρ, ``(rho, delta)``."""
        spent = self._current().spent
        return self._named(decimal_above(spent.size), decimal_above(spent.delta))

    @property
    def remaining(self) -> Cost | RhoCost:
        """What is left, in the form of `spent`. It is rounded down so that a charge of it fits."""
        return self._named(*self._current().left)

    def epsilon_at(self, delta: Number) -> float:
        """The ε that the spending so far amounts to, at a total δ that includes the δ spent.

        If the size of a charge, or whether to make it, was chosen from earlier results, only the
        budget's limit is a guarantee: spend the rest before you ask.

        Examples:
            >>> budget = Budget(rho=1)
            >>> budget.spend(rho=0.0243)
            >>> round(budget.epsilon_at(1e-6), 2)
            1.0
        """
        spent = self._current().spent
        spare = check_delta(delta) - spent.delta
        converts = spent.measure == "rho" and spent.size > 0
        if spare < 0 or (converts and spare == 0):
            raise ValueError(
                f"delta must be {'above' if converts else 'at least'} the {float(spent.delta)} "
                f"that is already spent, not {delta}"
            )
        return decimal_above(epsilon_of(spent.size, spare) if converts else spent.size)

    def check(
        self, epsilon: Number | None = None, delta: Number = 0.0, *, rho: Number | None = None
    ) -> bool:
        """Raises `BudgetError` unless the charge would fit, and otherwise returns true."""
        self._current().after(_by_hand(epsilon, delta, rho, None))
        return True

    def spend(
        self,
        epsilon: Number | None = None,
        delta: Number = 0.0,
        *,
        rho: Number | None = None,
        label: str | None = None,
    ) -> None:
        """Records a charge, such as another library's, or raises `BudgetError`."""
        self._spend(_by_hand(epsilon, delta, rho, label))

    def _spend(self, charge: Charge) -> None:
        if self._path is not None:
            _ledger.add(self._path, self._account, charge)
            return
        # Before the lock, which a forked child may have inherited while it was held.
        if self._process != os.getpid():
            raise BudgetError(
                "this budget belongs to another process, which would not see the charge; "
                "share one through a file with Budget(..., ledger=path)"
            )
        with self._lock:
            self._account = self._account.after(charge)

    def _current(self) -> Account:
        return self._account if self._path is None else _ledger.read(self._path, self._account)

    def _named(self, size: float, delta: float) -> Cost | RhoCost:
        return Cost(size, delta) if self.rho is None else RhoCost(size, delta)

    def _restart(self, neighbours: NeighboursName) -> str:
        """How to make a budget of this limit under another relation."""
        limit = self._account.limit
        terms = {limit.measure: float(limit.size)} | ({"delta": self.delta} if self.delta else {})
        if self._path is None:
            listed = ", ".join(f"{name}={value}" for name, value in terms.items())
            return f'Budget({listed}, neighbours="{neighbours}")'
        flags = " ".join(f"--{name} {value}" for name, value in terms.items())
        return f"`privhull budget NEW_FILE {flags} --neighbours {neighbours}`"

    # A copy would double the budget, and scikit-learn copies an estimator's parameters.
    def __copy__(self) -> "Budget":
        return self

    def __deepcopy__(self, memo: object) -> "Budget":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        if self._path is None:
            raise TypeError(
                "a Budget cannot be pickled, since each copy could be spent in full; "
                "keep it in a file with Budget(..., ledger=path)"
            )
        return Budget.load, (self._path,)

    def __repr__(self) -> str:
        limit = self._account.limit
        return f"Budget({limit}, neighbours={self.neighbours!r}, spent={tuple(self.spent)})"


def _by_hand(epsilon: object, delta: object, rho: object, label: object) -> Charge:
    amount = Amount(*check_cost(epsilon, rho, may_be_zero=True), check_delta(delta))
    return Charge(amount, check_label(label))


def check_budget(budget: Accountant | None, charge: Charge, neighbours: NeighboursName) -> Charge:
    """The charge to make and to run at, or an error if ``budget`` could not pay. It is free."""
    if isinstance(budget, Budget):
        if budget.neighbours != neighbours:
            raise ValueError(
                f"the budget holds for neighbours={budget.neighbours!r}, but this call uses "
                f"{neighbours!r}; give both the same. A budget for this call is made by "
                f"{budget._restart(neighbours)}"
            )
        budget._current().after(charge)
    elif budget is not None:
        return replace(charge, amount=outside.affordable(budget, charge.amount))
    return charge


def charge_budget(budget: Accountant | None, charge: Charge) -> None:
    """Makes a charge that `check_budget` gave."""
    if isinstance(budget, Budget):
        budget._spend(charge)
    elif budget is not None:
        outside.spend(budget, charge.amount)
