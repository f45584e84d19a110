"""``privhull plan`` takes the flags of the real command, and spends nothing."""

import json
from pathlib import Path

import pytest

import privhull_rs as ph


@pytest.fixture(autouse=True)
def table(privhull):
    Path("t.csv").write_text("k,x\n" + "a,3\n" * 500 + "b,4\n")


def test_a_file_is_rehearsed_and_its_ledger_left_alone(privhull):
    privhull("budget l.json --rho 0.001 --neighbours add_remove")
    before = Path("l.json").read_bytes()
    flags = "--rho 1 --bounds 0:9 --step 1 --confidence 0.99 --ledger l.json --runs 3 --seed 0"
    status, out, err = privhull(f"plan t.csv --by k --groups a,b --risk 1e-9 {flags}")
    assert status == 0 and "Not private" in err and Path("l.json").read_bytes() == before
    assert out.splitlines() == [
        "k,rows,found,x_error,x_error_95,x_half_width,covered",
        "a,500,1,0,0,0.5,1",
        "b,1,0,,,,",
    ]
    shown = json.loads(privhull(f"plan t.csv --columns x --point --json {flags}")[1])
    assert (shown["rows"], shown["found"], shown["x_error"]) == (501, 1, 0)


def test_without_a_file_it_plans_for_groups_and_says_what_it_assumes(privhull):
    flags = "--dimension 2 --bounds 0:999 --rho 0.5 --by k --groups a,b,c --groups-per-unit 2"
    rows = ph.rows_needed(2, None, (0, 999), rho=0.5, groups=3, groups_per_unit=2, spread=9)
    _, out, err = privhull(f"plan {flags} --spread 9")
    assert out == f"rows={rows} rho=0.5 neighbours=add_remove\n" and "bell-shaped" in err
    assert privhull(f"plan {flags} --step 1")[2] == ""


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("t.csv --epsilon 1 --spread 2", "--spread is for a plan without a FILE"),
        ("--dimension 1 --epsilon 1 --runs 5", "--runs needs a FILE"),
        ("--dimension 1 --epsilon 1 --rho 1", "either"),
        ("t.csv --columns x", "--epsilon and --rho"),
    ],
)
def test_a_flag_of_the_other_kind_of_plan_is_an_error(privhull, flags, cause):
    status, _, err = privhull(f"plan {flags}")
    assert status == 2 and cause in err
