"""Every code block of the manual runs, and so does every example in a docstring."""

import doctest
import importlib
import os
import subprocess
import sys
from pathlib import Path

import pytest

import privhull_rs

ROOT = Path(__file__).resolve().parents[2]
PACKAGE = Path(privhull_rs.__file__).parent


def holding(marks, paths):
    return sorted(p for p in paths if any(mark in p.read_text("utf-8") for mark in marks))


PAGES = holding(["```", "~~~"], [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
MODULES = [
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
    for path in holding([">>> "], PACKAGE.rglob("*.py"))
]


def run_page(page, folder):
    """In a process of its own, since a page may start Spark or change OpenDP's settings."""
    environment = os.environ | {
        "MPLBACKEND": "agg",
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
        "PYTHONPATH": os.pathsep.join([str(PACKAGE.parent), str(ROOT)]),
    }
    command = [sys.executable, "-W", "error::UserWarning", ROOT / "tests/docs/run_page.py", page]
    return subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, timeout=300
    )


def test_the_examples_are_found():
    assert ROOT / "README.md" in PAGES and ROOT / "docs/guide/tutorial.md" in PAGES
    assert privhull_rs.Budget.__module__ in MODULES


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_a_pages_blocks_run(page, tmp_path):
    done = run_page(page, tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("name", MODULES)
def test_a_modules_docstring_examples_run(name):
    failed, tried = doctest.testmod(importlib.import_module(name))
    assert tried and not failed


@pytest.mark.parametrize(
    ("block", "words"),
    [
        ("```python\n1 / 0\n```", "ZeroDivisionError"),
        ("```python\nimport warnings\nwarnings.warn('refused')\n```", "UserWarning"),
        ("- In a list:\n\n  ~~~python\n  1 / 0\n  ~~~", "ZeroDivisionError"),
        ("```pycon\n>>> x + 1\n3\n```", "differs"),
        ("```pycon\nx + 1\n```", "differs"),
        ("```sh\nfalse | cat\ntrue\n```", "exited with 1"),
        ("```sh\ntests/no-such-script\n```", "exited with 127"),
        ('```sh\npip install ".[plot,plots]"\n```', "no such extra"),
        ("```console\n$ echo one\ntwo\n```", "printed"),
        ("```console\nfalse\n```", "starts with"),
        ("```\nx\n```", "cannot be run"),
    ],
)
def test_a_broken_block_fails_its_page(block, words, tmp_path):
    page = tmp_path / "page.md"
    page.write_text(f"```python\nx = 1\n```\n\n{block}\n")
    done = run_page(page, tmp_path)
    assert done.returncode == 1 and words in done.stderr
