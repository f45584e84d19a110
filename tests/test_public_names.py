"""Programs written against a release keep working, so its names and signatures are pinned.

After adding a name or an optional argument, run this file as a script to rewrite the list. A
line that goes or changes in any other way breaks someone's program.
"""

import importlib
import inspect
import pkgutil
from pathlib import Path

import privhull_rs
from privhull_rs._cli import program

PINNED = Path(__file__).with_name("public_names.txt")


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    return inspect.Signature([p.replace(annotation=p.empty) for p in parameters])


def describe(name, value):
    if not inspect.isclass(value):
        yield f"{name}{signature(value)}"
        return
    yield f"class {name}({', '.join(b.__name__ for b in value.__bases__ if b.__name__[0] != '_')})"
    ours = [kind for kind in value.__mro__ if kind.__module__.startswith("privhull_rs")]
    members = {member for kind in ours for member in (*vars(kind), *inspect.get_annotations(kind))}
    for member in sorted(members):
        found = getattr(value, member, None)
        # A result is made by its call; only a class that documents arguments may be built by hand.
        if member.endswith("_request"):  # scikit-learn adds these.
            continue
        if member[0] != "_" or (member == "__init__" and "Args:" in value.__doc__):
            yield f"{name}.{member}{signature(found) if callable(found) else ''}"


def public_names():
    if isinstance(privhull_rs.__version__, str):
        yield "privhull_rs.__version__"
    inner = (m.name for m in pkgutil.iter_modules(privhull_rs.__path__) if m.name[0] != "_")
    for path in ["privhull_rs", *(f"privhull_rs.{name}" for name in inner)]:
        module = importlib.import_module(path)
        for name in module.__all__:
            if not inspect.ismodule(value := getattr(module, name)):
                yield from describe(f"{path}.{name}", value)
    for name, command in sorted(program.commands.items()):
        yield from sorted(f"privhull {name} {flag}" for p in command.params for flag in p.opts)


def test_the_public_names_are_the_pinned_ones():
    assert list(public_names()) == PINNED.read_text().splitlines()


if __name__ == "__main__":
    PINNED.write_text("".join(f"{line}\n" for line in public_names()))
