"""Releases as text, CSV and JSON. Each form names the cost and the neighbour relation."""

import json
from collections.abc import Sequence
from typing import Any

import click

from .._calls.ends import end_names
from .._calls.release import Release
from .output import as_text, plain, write_csv

_BOUNDS = ("min_depth", "min_share")


def _answer(release: Release) -> dict[str, Any]:
    point = [plain(value) for value in release.to_dict().values()] if release.found else None
    bounds = _BOUNDS if release.depth_confidence is not None else ()
    answer = {"found": release.found, "point": point} | {n: getattr(release, n) for n in bounds}
    if release.confidence is not None:
        answer["interval"] = [list(map(plain, pair)) for pair in release._restored_ends()]
    return answer


def _json(value: Any) -> str:
    """JSON has no infinity, so the end of an endless interval is null."""
    return json.dumps(json.loads(json.dumps(value), parse_constant=lambda _: None))


def _present(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}


def show_point(release: Release, names: Sequence[str], as_json: bool) -> None:
    answer = _answer(release)
    measure = "rho" if release.epsilon is None else "epsilon"
    terms: tuple[str, ...] = (measure, "delta", "neighbours", "privacy_unit", "depth_confidence")
    terms += ("confidence", "population")
    if as_json:
        stated = _present({name: getattr(release, name) for name in terms})
        click.echo(_json(answer | {"columns": names} | stated))
        return
    width = max(map(len, names))
    for j, value in enumerate(answer["point"] or ()):
        span = "  from {} to {}".format(*answer["interval"][j]) if "interval" in answer else ""
        click.echo(f"{names[j]:<{width}}  {value}{span}")
    if not release.found:
        click.echo("no point")
    stated = _present({n: getattr(release, n) for n in (*terms, "method", "rows_used", *_BOUNDS)})
    click.echo(" ".join(f"{name}={value}" for name, value in stated.items()))


def group_header(by: Sequence[str], names: Sequence[str], terms: dict[str, Any]) -> list[str]:
    """The columns of the CSV. ``terms`` are the same for all groups, and ``None`` if unused."""
    bounds = () if terms["depth_confidence"] is None else _BOUNDS
    ends = () if terms["confidence"] is None else end_names(names)
    header = [*by, *names, "found", *bounds, *ends, *_present(terms)]
    for name in header:
        if header.count(name) > 1:
            raise ValueError(f"the output has its own column {name!r}; rename yours, or use --json")
    return header


def show_groups(
    released: Sequence[tuple[list[str], Release]],
    by: Sequence[str],
    names: Sequence[str],
    terms: dict[str, Any],
    as_json: bool,
) -> None:
    stated = _present(terms)
    if as_json:
        groups = [{"key": key} | _answer(release) for key, release in released]
        click.echo(_json({"by": by, "columns": names, "groups": groups} | stated))
        return
    write_csv([list(map(as_text, group_header(by, names, terms)))])
    tail = [as_text(value) if isinstance(value, str) else value for value in stated.values()]
    tail = ["true" if value is True else value for value in tail]
    for key, release in released:
        answer = _answer(release)
        ends = [end for pair in answer.pop("interval", ()) for end in pair]
        found, point, *bounds = answer.values()
        cells = point or [None] * len(names)
        write_csv([[*map(as_text, key), *cells, str(found).lower(), *bounds, *ends, *tail]])
