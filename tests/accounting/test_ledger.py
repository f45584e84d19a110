"""The ledger's file: what it keeps, who can share it, and what a failed write leaves."""

import errno
import json
import os
import tempfile
import threading
import traceback
from fractions import Fraction
from pathlib import Path

import pytest
from filelock import FileLock

import privhull_rs as ph
from privhull_rs._accounting import ledger as format_
from privhull_rs._accounting import storage
from privhull_rs.estimators import PrivateLinearRegression

pytestmark = pytest.mark.filterwarnings("ignore::privhull_rs.RefusalWarning")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "ledger.json"


def charges(path):
    return json.loads(path.read_text())["charges"]


def fail(code):
    def failing(*_):
        raise OSError(code, os.strerror(code))

    return failing


def test_a_charge_keeps_its_call_method_and_label(path):
    budget = ph.Budget(rho=9, ledger=path)
    ph.median([1, 2], bounds=(0, 9), rho=0.5, method="directions", budget=budget, label="Table 1")
    ph.depth_regions([[1, 2]], 1, (0, 9), budget=budget)
    PrivateLinearRegression(rho=2, budget=budget, label="fit").fit([[1], [2]], [1, 2])
    budget.spend(rho=Fraction(1, 3))
    assert [{k: v for k, v in c.items() if k not in ("time", "delta")} for c in charges(path)] == [
        {"rho": "0.5", "call": "median", "method": "directions", "label": "Table 1"},
        {"epsilon": "1.0", "rho": "0.5", "call": "depth_regions", "method": "auto"},
        {"rho": "2.0", "call": "PrivateLinearRegression", "method": "newton", "label": "fit"},
        {"rho": "1/3"},
    ]


@pytest.mark.parametrize("label", ["", '\n ],\n "checksum": ', '}, {"', "\udc80é\0", "x" * 9000])
def test_no_label_disturbs_the_file(path, label):
    budget = ph.Budget(1, ledger=path)
    for _ in range(2):
        budget.spend(0.25, label=label)
        path.write_text(json.dumps(json.loads(path.read_text()), indent=3))
        budget.spend(0.25, label=label)
    assert [c["label"] for c in charges(path)] == [label] * 4 and budget.spent == (1, 0)


def test_a_sound_ledger_is_read_by_its_totals_and_an_edited_one_by_its_charges(path, monkeypatch):
    budget = ph.Budget(9, ledger=path)
    with monkeypatch.context() as patched:
        patched.setattr(format_, "_by_charges", None)
        budget.spend(1)
        budget.spend(2)
    good = path.read_text()
    path.write_text(good.replace('"epsilon": "3.0"', '"epsilon": "0.0"'))
    assert budget.spent == (3, 0)
    path.write_text(good.replace('"epsilon": "2.0"', '"epsilon": "0.0"'))
    with pytest.raises(ValueError, match="add up to less"):
        budget.spend(1)


def test_a_total_too_long_to_write_is_still_exact(path):
    budget, parts = ph.Budget(1, ledger=path), [Fraction(1, 10**300 + k) for k in range(20)]
    for part in parts:
        budget.spend(part)
    assert budget.check(1 - sum(parts))
    with pytest.raises(ph.BudgetError):
        budget.check(1 - sum(parts[1:]))


@pytest.mark.parametrize("in_place", [False, True])
def test_a_failed_charge_names_the_ledger_and_spends_nothing(path, monkeypatch, in_place):
    budget = ph.Budget(1, ledger=path)
    before, calls = path.read_bytes(), iter([fail(errno.ENOSPC), os.fsync])
    if in_place:
        monkeypatch.setattr(storage, "_replace", fail(errno.EACCES))
    monkeypatch.setattr(os, "fsync", lambda file: next(calls)(file))
    with pytest.raises(OSError, match=r"ledger\.json could not be charged.*nothing was spent"):
        ph.median([1], 1, (0, 9), budget=budget)
    assert path.read_bytes() == before and not Path(f"{path}.new").exists()


@pytest.mark.skipif(os.name != "posix", reason="only POSIX syncs a folder")
def test_a_charge_that_may_stand_does_not_claim_otherwise(path, monkeypatch):
    budget, calls = ph.Budget(1, ledger=path), iter([os.fsync, fail(errno.EIO)])
    monkeypatch.setattr(os, "fsync", lambda file: next(calls)(file))
    with pytest.raises(OSError, match="nothing was released, but the charge may stand"):
        budget.spend(0.5)


def test_a_reader_on_windows_does_not_stop_a_charge(path, monkeypatch):
    """There, a file that is open cannot be replaced."""
    budget = ph.Budget(9, ledger=path)
    monkeypatch.setattr(os, "replace", fail(errno.EACCES))
    with path.open("rb"):
        for _ in range(90):
            budget.spend(0.1)
    assert len(charges(path)) == 90 and ph.Budget.load(path).remaining == (0, 0)


@pytest.mark.parametrize("seen", ["refused", "half written"])
def test_a_reader_waits_for_a_charge_that_is_under_way(path, monkeypatch, seen):
    ph.Budget(1, ledger=path).spend(0.5)
    read, tried, done, spent = Path.read_bytes, threading.Event(), threading.Event(), []

    def during_a_charge(file):
        if done.is_set():
            return read(file)
        tried.set()
        return fail(errno.EACCES)() if seen == "refused" else read(file)[:-40]

    monkeypatch.setattr(Path, "read_bytes", during_a_charge)
    reader = threading.Thread(target=lambda: spent.append(ph.Budget.load(path).spent))
    with storage.locked(path):
        reader.start()
        assert tried.wait(30)
        reader.join(0.2)
        done.set()
    reader.join()
    assert spent == [(0.5, 0)]


def test_the_lock_of_version_0_1_holds_off_a_charge(path, monkeypatch):
    budget = ph.Budget(1, ledger=path)
    monkeypatch.setattr(storage, "_LOCK_SECONDS", 0.05)
    with FileLock(f"{path}.lock"), pytest.raises(OSError, match="nothing was spent"):
        budget.spend(0.5)
    budget.spend(1)


def as_user(user, action):
    """Whether ``action`` succeeds in a child that has this user's number and the group 4000."""
    if (child := os.fork()) == 0:
        status = 1
        try:
            os.setgroups([4000])
            os.setgid(user)
            os.setuid(user)
            os.umask(0o022)
            action()
            status = 0
        except BaseException:
            traceback.print_exc()
        finally:
            os._exit(status)
    return os.waitpid(child, 0)[1] == 0


@pytest.mark.skipif(not hasattr(os, "geteuid") or os.geteuid(), reason="only root changes user")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize(("folder_mode", "mode"), [(0o777, 0o644), (0o777, 0o660), (0o1777, 0o660)])
def test_two_users_take_turns(folder_mode, mode):
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, folder_mode)
        shared = Path(folder, "ledger.json")
        assert as_user(4001, lambda: ph.Budget(1, ledger=shared))
        os.chown(shared, 4001, 4000)
        shared.chmod(mode)
        Path(f"{shared}.lock").chmod(0o644)  # As version 0.1.0 left it.
        for user in (4002, 4001, 4002, 4001):
            assert as_user(user, lambda: ph.Budget.load(shared).spend(0.25))
        assert ph.Budget.load(shared).spent == (1, 0) and shared.stat().st_mode & 0o777 == mode
