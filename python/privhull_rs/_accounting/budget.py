"""A total that private calls draw from, by basic composition: ε adds up, and so does δ."""

import math
import os
import threading
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from .._inputs.arguments import NeighboursName, check_delta, check_epsilon, check_neighbours
from .._inputs.quantities import Number, exact_number
from . import ledger as _ledger
from .ledger import Charge


class BudgetError(ValueError):
    """A charge does not fit the budget. Nothing was spent."""


class Accountant(Protocol):
    """What ``budget=`` takes: a `Budget`, diffprivlib's ``BudgetAccountant``, or the like."""

    def check(self, epsilon: float, delta: float, /) -> object:
        """Raises, or returns false, if the charge would not fit."""

    def spend(self, epsilon: float, delta: float, /) -> object:
        """Records the charge."""


class Cost(NamedTuple):
    """An amount of privacy, as `Budget.spent` and `Budget.remaining` give it."""

    epsilon: float
    delta: float


class Budget:
    """A limit on the total ε and δ of many private calls. Pass it to each as ``budget=``.

    A call that would overspend raises `BudgetError` and spends nothing. Sums are exact, so ten
    charges of 0.1 fit a budget of 1. Threads may share a budget; processes need a ledger.

    Args:
        epsilon: The total ε.
        delta: The total δ.
        neighbours: The relation that every call must use, since ε has another meaning under each.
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
        epsilon: Number,
        delta: Number = 0.0,
        *,
        neighbours: NeighboursName = "replace",
        ledger: str | os.PathLike[str] | None = None,
    ) -> None:
        limit = (check_epsilon(epsilon), check_delta(delta), check_neighbours(neighbours))
        self._account = _ledger.Account(*limit)
        self._lock = threading.Lock()
        self._process = os.getpid()
        # Resolved, so that a link or a change of folder cannot split one ledger into two.
        self._path = None if ledger is None else Path(ledger).resolve()
        if self._path is not None:
            if not self._path.exists():
                with _ledger.locked(self._path):
                    if not self._path.exists():
                        _ledger.write(self._path, self._account)
            self._current()

    @classmethod
    def load(cls, ledger: str | os.PathLike[str]) -> "Budget":
        """The budget kept in an existing ledger file."""
        account = _ledger.read(Path(ledger))
        return cls(account.epsilon, account.delta, neighbours=account.neighbours, ledger=ledger)

    @property
    def epsilon(self) -> float:
        """The total ε."""
        return float(self._account.epsilon)

    @property
    def delta(self) -> float:
        """The total δ."""
        return float(self._account.delta)

    @property
    def neighbours(self) -> NeighboursName:
        """The relation under which the totals hold."""
        return self._account.neighbours

    @property
    def spent(self) -> Cost:
        """The ``(epsilon, delta)`` charged so far."""
        account = self._current()
        return Cost(_float_above(account.spent_epsilon), _float_above(account.spent_delta))

    @property
    def remaining(self) -> Cost:
        """The ``(epsilon, delta)`` left, rounded down so that a charge of it fits."""
        return _remaining(self._current())

    def check(self, epsilon: Number, delta: Number = 0.0) -> bool:
        """Raises `BudgetError` unless the charge would fit, and otherwise returns true."""
        _require_room(self._current(), _exact_charge(epsilon, delta))
        return True

    def spend(self, epsilon: Number, delta: Number = 0.0) -> None:
        """Records a charge, such as another library's, or raises `BudgetError`."""
        self._spend(_exact_charge(epsilon, delta))

    def _spend(self, charge: Charge) -> None:
        # Before the lock, which a forked child may have inherited while it was held.
        if self._path is None and self._process != os.getpid():
            raise BudgetError(
                "this budget belongs to another process, which would not see the charge; "
                "share one through a file with Budget(..., ledger=path)"
            )
        with self._lock if self._path is None else _ledger.locked(self._path):
            account = self._current()
            _require_room(account, charge)
            account.add(charge)
            if self._path is not None:
                _ledger.write(self._path, account)

    def _current(self) -> _ledger.Account:
        if self._path is None:
            return self._account
        held, own = _ledger.read(self._path), self._account
        if (held.epsilon, held.delta, held.neighbours) != (own.epsilon, own.delta, own.neighbours):
            raise ValueError(
                f"the ledger {self._path} holds another budget: epsilon={float(held.epsilon)}, "
                f"delta={float(held.delta)}, neighbours={held.neighbours!r}. "
                "Use it as it is, or name a new file"
            )
        return held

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
        return (
            f"Budget(epsilon={self.epsilon}, delta={self.delta}, neighbours={self.neighbours!r}, "
            f"spent={tuple(self.spent)})"
        )


def _exact_charge(epsilon: object, delta: object) -> Charge:
    exact = exact_number(epsilon, "epsilon")
    if exact < 0:
        raise ValueError(f"epsilon must not be negative, but is {epsilon}")
    return Charge(exact, check_delta(delta))


def _remaining(account: _ledger.Account) -> Cost:
    over = (account.spent_epsilon - account.epsilon, account.spent_delta - account.delta)
    return Cost(*(max(0.0, -_float_above(amount)) for amount in over))


def _require_room(account: _ledger.Account, charge: Charge) -> None:
    epsilon, delta, protects = charge.epsilon, charge.delta, charge.protects
    if protects and account.protects not in (None, protects):
        raise BudgetError(
            f"the budget's earlier calls protect {account.protects} and this one {protects}, so "
            "their sum would protect neither; give all of its calls a privacy_unit, or none"
        )
    if (
        account.spent_epsilon + epsilon > account.epsilon
        or account.spent_delta + delta > account.delta
    ):
        left = _remaining(account)
        raise BudgetError(
            f"a charge of epsilon={float(epsilon)}, delta={float(delta)} does not fit the budget, "
            f"which has epsilon={left.epsilon}, delta={left.delta} left; nothing was spent"
        )


def _float_above(amount: Fraction) -> float:
    """A float whose shortest decimal is at least ``amount``, and is ``amount`` if it can be."""
    value = float(amount)
    return value if Fraction(repr(value)) >= amount else math.nextafter(value, math.inf)


def check_budget(budget: Accountant | None, charge: Charge, neighbours: NeighboursName) -> None:
    """Raises unless ``budget`` could pay for a call. It charges nothing."""
    if budget is None:
        return
    if isinstance(budget, Budget):
        if budget.neighbours != neighbours:
            raise ValueError(
                f"the budget holds for neighbours={budget.neighbours!r}, but this call uses "
                f"{neighbours!r}; give both the same"
            )
        _require_room(budget._current(), charge)
    elif not all(callable(getattr(budget, name, None)) for name in ("check", "spend")):
        raise TypeError(
            "budget must be a Budget, or an accountant with check and spend methods, "
            f"not {type(budget).__name__}"
        )
    else:
        fits = budget.check(_float_above(charge.epsilon), _float_above(charge.delta))
        if fits is not None and not fits:
            raise BudgetError(f"the accountant has no room for epsilon={float(charge.epsilon)}")


def charge_budget(budget: Accountant | None, charge: Charge, neighbours: NeighboursName) -> None:
    check_budget(budget, charge, neighbours)
    if isinstance(budget, Budget):
        budget._spend(charge)
    elif budget is not None:
        budget.spend(_float_above(charge.epsilon), _float_above(charge.delta))
