"""Run: python -m audit. It exits with 1 if a claim fails or a planted fault is missed."""

import json
import sys
from collections.abc import Callable
from fnmatch import fnmatch
from functools import partial
from pathlib import Path

import click

from .catalogue import CASES, FAULTS


class Results:
    """Finished rows. With a file, they outlast the run."""

    def __init__(self, path: Path | None) -> None:
        self.path, self.losses = path, {}
        if path is not None and path.exists():
            rows = map(json.loads, path.read_text().splitlines())
            self.losses = {(row["name"], row["runs"], row["seed"]): row["loss"] for row in rows}

    def get(self, name: str, runs: int, seed: int | None, measure: Callable[..., float]) -> float:
        if (name, runs, seed) in self.losses:
            return float(self.losses[name, runs, seed])
        loss = measure(runs, seed)
        if self.path is not None:
            row = {"name": name, "runs": runs, "seed": seed, "loss": loss}
            with self.path.open("a") as file:
                print(json.dumps(row), file=file)
        return loss


def show(*cells: str) -> None:
    click.echo(f"| {' | '.join(cells)} |")


def heading(*cells: str) -> None:
    click.echo()
    show(*cells)
    show(*["---"] * len(cells))


@click.command()
@click.option("--only", multiple=True, help="The rows with this name; * matches anything.")
@click.option("--runs", type=click.IntRange(5), help="Runs on each table, for every row.")
@click.option("--quick", is_flag=True, help="As many runs as the tests make.")
@click.option("--seed", type=int, help="Makes the audit repeatable.")
@click.option(
    "--results",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Keeps each finished row in this file, and does not run those already there.",
)
def main(
    only: tuple[str, ...], runs: int | None, quick: bool, seed: int | None, results: Path | None
) -> None:
    """Measure a lower bound on the privacy loss of each private call, then plant faults."""

    def wanted(name: str) -> bool:
        return not only or any(fnmatch(name, pattern) for pattern in only)

    cases = [case for case in CASES.values() if wanted(case.name)]
    faults = [fault for fault in FAULTS if wanted(f"fault/{fault.name}")]
    if not cases and not faults:
        names = [*CASES, *(f"fault/{fault.name}" for fault in FAULTS)]
        raise click.UsageError(f"--only matches no row. The rows are {', '.join(names)}")
    done, failures = Results(results), []

    if cases:
        heading("Row", "Call or step", "The changed row", "ε claimed", "ε measured", "Runs a side")
    for case in cases:
        if not case.available:
            click.echo(f"skipped {case.name}, which needs {case.needs}", err=True)
            continue
        count = runs or (case.quick if quick else case.runs)
        loss = done.get(case.name, count, seed, case.measure)
        claim = f"{case.epsilon:g}" + (f", δ = {case.delta:g}" if case.delta else "")
        show(f"`{case.name}`", case.call, case.change, claim, f"{loss:.2f}", f"{count:,}")
        if loss > case.epsilon:
            failures.append(f"{case.name} loses more than it claims")

    if faults:
        heading("Planted fault", "Caught by", "ε claimed", "ε measured", "Runs a side")
    for fault in faults:
        case = CASES[fault.case]
        if not case.available:
            continue
        count = runs or case.quick
        loss = done.get(f"fault/{fault.name}", count, seed, partial(fault.measure, case))
        show(fault.what, f"`{case.name}`", f"{case.epsilon:g}", f"{loss:.2f}", f"{count:,}")
        if loss <= case.epsilon:
            failures.append(f"the planted fault {fault.name} was missed")

    if failures:
        sys.exit("\n".join(failures))


if __name__ == "__main__":
    main()
