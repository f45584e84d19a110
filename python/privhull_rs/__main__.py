"""``python -m privhull_rs``: the same program as ``privhull``."""

from ._cli import main

if __name__ == "__main__":
    main()
