import io
import json
import subprocess
import sys
import time

import numpy as np
import pytest

import privhull_rs as ph
from privhull_rs._cli import main, output

ROWS = np.random.default_rng(0).normal(size=(600, 2)).round(2)
TEXT = "a,b\n" + "".join(f"{a},{b}\n" for a, b in ROWS)
FLAGS = "--epsilon 1 --bounds -9:9 --seed 1"


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(command, text=TEXT):
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        with pytest.raises(SystemExit) as stop:
            main(command.split())
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.mark.parametrize(("name", "call"), [("median", ph.median), ("point", ph.interior_point)])
def test_a_command_prints_what_its_function_returns(run, name, call):
    point = call(ROWS, 1, (-9, 9), seed=1).point.tolist()
    status, out, err = run(f"{name} t.csv {FLAGS} --json")
    assert (status, err) == (0, "")
    cost = {"epsilon": 1, "delta": 0, "neighbours": "replace"}
    assert json.loads(out) == {"found": True, "point": point, "columns": ["a", "b"], **cost}
    _, out, _ = run(f"{name} t.csv {FLAGS}")
    assert out.startswith(f"a  {point[0]}\nb  {point[1]}\nepsilon=1.0 delta=0.0 neighbours=replace")


def test_the_module_reads_standard_input(run):
    command = [sys.executable, "-m", "privhull_rs", "median", "-", *FLAGS.split()]
    done = subprocess.run(command, input=TEXT, text=True, capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == run(f"median t.csv {FLAGS}")


def test_a_bad_line_is_a_missing_row_and_goes_unmentioned(run):
    expected = run(f"point t.csv {FLAGS}", TEXT + "nan,nan\n")
    assert (expected[0], expected[2]) == (0, "")
    for line in ("oops,1", '"1,2', "1,2,3", "1", ","):
        assert run(f"point t.csv {FLAGS}", f"{TEXT}{line}\n") == expected


@pytest.mark.parametrize("neighbours", ["replace", "add_remove"])
def test_a_refusal_says_the_same_whatever_its_cause(run, neighbours):
    command = f"point t.csv {FLAGS} --risk 1e-9 --json --neighbours {neighbours}"
    status, out, err = run(command, "a,b\n")
    assert (status, json.loads(out)["point"]) == (3, None)
    assert json.loads(out)["neighbours"] == neighbours
    assert "More complete rows" in err
    assert run(command, "a,b\n1,2\nx,y\n") == (status, out, err)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (f"median absent.csv {FLAGS}", "absent.csv"),
        (f"median . {FLAGS}", "'.'"),
        ("median t.csv --bounds 0:1", "--epsilon"),
        ("median t.csv --epsilon 0 --bounds 0:1", "epsilon must be positive"),
        ("median t.csv --epsilon snan --bounds 0:1", "epsilon must be finite"),
        ("median t.csv --epsilon 0,5 --bounds 0:1", "like 0.5"),
        ("median t.csv --epsilon 1 --bounds 0,1", "low:high"),
        ("median t.csv --epsilon 1 --bounds 0:1,5:2", "column 'b'"),
        ("median t.csv --epsilon 1 --bounds 0:1e99999999", "range of a float"),
        (f"median t.csv {FLAGS} --bounds 0:1", "once"),
        (f"median t.csv {FLAGS} --step 1e-20", "2**53"),
        (f"median t.csv {FLAGS} --columns a,c", "no column 'c'"),
        (f"median t.csv {FLAGS} --method quick", "quick"),
        (f"median t.csv {FLAGS} --ledger typo.json", "no ledger"),
        ("depth t.csv --point 1", "1 values"),
    ],
)
def test_bad_input_exits_with_2_and_the_cause(run, command, cause):
    status, out, err = run(command)
    assert (status, out) == (2, "")
    assert cause in err


def test_runs_draw_from_one_ledger(run):
    assert run("budget l.json --epsilon 2.5")[0] == 0
    command = f"median t.csv {FLAGS} --ledger l.json"
    assert [run(command + more)[0] for more in ("", " --columns c", "", "")] == [0, 2, 0, 2]
    assert json.loads(run("budget l.json --json")[1])["remaining_epsilon"] == 0.5
    assert "another budget" in run("budget l.json --epsilon 9")[2]


def test_dates_and_durations(run):
    bounds = "2020-01-01T00:00..2030-01-01,0s:1d"
    text = "at,wait\n" + "2024-02-03 10:00,90min\n" * 500
    _, out, _ = run(f"point t.csv --epsilon 1 --bounds {bounds} --step 1min --json --seed 1", text)
    assert json.loads(out)["point"] == ["2024-02-03T10:00:00", 5400]


def test_check_lists_what_was_lost_clamped_or_guessed(run):
    text = 'k,a\nx,1\n\nx,\nx,1kg\n"x,1\nx,1,2\nx,-10\nx,9\nx,"1,234"\nTotal,5\n'
    status, out, err = run("check t.csv --columns a --bounds -9:9 --json", text)
    report = json.loads(out)
    assert (status, report["rows"], report["complete"], report["clamped"]) == (0, 9, 5, {"a": 2})
    assert [finding["line"] for finding in report["lost"]] == [4, 5, 6, 7]
    assert [finding["line"] for finding in report["doubtful"]] == [10, 11]
    assert "Not private" in err
    assert "lost: line 5: a is '1kg', not a number" in run("check t.csv --columns a", text)[1]


def test_depth_takes_decimals_exactly(run):
    text = "a,b\n0.1,0.7\n0.2,0.8\n0.3,0.9\n"
    assert run("depth t.csv --point 0.15,0.75", text)[1] == "depth=1 rows=3\n"
    assert run("depth t.csv", text)[1] == "a,b,depth\n0.1,0.7,1\n0.2,0.8,2\n0.3,0.9,1\n"
    depths = json.loads(run("depth t.csv --json")[1])["depth"]
    whole = (ROWS * 100).round()
    assert depths == ph.geometry.depth(whole, whole).tolist()


def test_the_spinner_turns_on_a_terminal_and_wipes_itself(monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setattr(output, "_TICK_SECONDS", 0.001)
    with output.spinner():
        for _ in range(5000):
            if not terminal.getvalue():
                time.sleep(0.001)
    assert terminal.getvalue().startswith("\r| working")
    assert terminal.getvalue().endswith(" \r")
