"""The ``privhull`` command."""

import io
import sys
import warnings
from collections.abc import Sequence

import click

from .._native import __version__
from .check import check
from .depth import depth
from .output import BAD_INPUT, INTERRUPTED, note
from .planning import budget, plan
from .private import median, point


@click.group(
    commands=[median, point, plan, budget, check, depth],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__)
def program() -> None:
    """Differentially private centres of tables.

    Exit status: 0, 3 for a refusal, or 2 for bad input.
    """


def main(arguments: Sequence[str] | None = None) -> None:
    # A name that the terminal cannot show must not lose a result that is already paid for.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: note(f"warning: {message}")
        try:
            status = program.main(arguments, "privhull", standalone_mode=False)
        except click.ClickException as error:
            error.show()
            status = BAD_INPUT
        except (ValueError, TypeError, OSError) as error:
            note(f"Error: {error}")
            status = BAD_INPUT
        except click.Abort:
            status = INTERRUPTED
    sys.exit(status or 0)
