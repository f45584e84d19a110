"""Runs the fenced blocks of one Markdown page, in order, in the current folder.

    python tests/docs/run_page.py PAGE

`python` and `pycon` blocks share their names, and `sh` and `console` blocks go to bash. `pycon` and
`console` blocks must print what they show, where `...` stands for anything. A block with
`title="NAME"` is saved as that file. Any other block is an error, so none goes unchecked.
"""

import doctest
import re
import shlex
import subprocess
import sys
from pathlib import Path

from markdown_it import MarkdownIt

ROOT = Path(__file__).resolve().parents[2]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def commands_of_ci():
    scripts = (ROOT / name for name in (".ci/run", "tests/run"))
    return [script_line.split() for path in scripts for script_line in path.read_text().split("\n")]


def is_set_up(line):
    """Whether CI runs this command itself, or it installs this package with extras that exist."""
    words = shlex.split(line, comments=True)
    if words[:2] != ["pip", "install"]:
        return bool(words) and words in commands_of_ci()
    target = re.fullmatch(r"\.(?:\[(.+)\])?", " ".join(words[2:]))
    assert target, f"only this package may be installed: {line}"
    section = (ROOT / "pyproject.toml").read_text().split("optional-dependencies]")[1]
    extras = re.findall(r"^([\w-]+) = ", section.split("\n[")[0], re.MULTILINE)
    assert not target[1] or set(target[1].split(",")) <= set(extras), f"no such extra: {line}"
    return True


def bash(script):
    command = ["bash", "-euo", "pipefail", "-c", script]
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    assert done.returncode == 0, f"{script}\nexited with {done.returncode}:\n{done.stdout}"
    return done.stdout


def run_console(text):
    before, *steps = re.split(r"^\$ ", text, flags=re.MULTILINE)
    assert not before, "a console block starts with `$ `"
    for step in steps:
        command, shown = step.split("\n", 1)
        printed = bash(command)
        assert doctest.OutputChecker().check_output(shown, printed, FLAGS), f"printed:\n{printed}"


def run_page(page):
    names = {"__name__": "__main__"}
    for block in MarkdownIt().parse(page.read_text("utf-8")):
        if block.type != "fence":
            continue
        kind, text, line = block.info.strip(), block.content, block.map[0] + 1
        print(f"{page}:{line}", flush=True)
        if title := re.fullmatch(r'\w+ title="([\w.-]+)"', kind):
            Path(title[1]).write_text(text, "utf-8")
        elif kind == "python":
            exec(compile("\n" * line + text, str(page), "exec"), names)
        elif kind == "pycon":
            test = doctest.DocTestParser().get_doctest(text, names, page.name, str(page), line)
            failed, tried = doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False)
            assert tried and not failed, "the session differs"
            names.update(test.globs)
        elif kind == "sh":
            bash("\n".join(c for c in text.splitlines() if c.endswith("\\") or not is_set_up(c)))
        elif kind == "console":
            run_console(text)
        else:
            raise AssertionError(f"a block marked {kind!r} cannot be run")


if __name__ == "__main__":
    run_page(Path(sys.argv[1]))
