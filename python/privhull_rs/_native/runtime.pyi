from collections.abc import Callable
from typing import final

__all__ = ["Team"]

@final
class Team:
    """Threads that take turns to run Python. One gives up its turn while the pool works for it."""

    def __new__(cls) -> Team: ...
    def run(self, job: Callable[[], None]) -> None:
        """Calls ``job`` on this thread, in its turns. It hears no signal, so this is not for the
        main thread."""
    def stop(self) -> None:
        """From now on, the pool's work for the team raises `KeyboardInterrupt`."""
