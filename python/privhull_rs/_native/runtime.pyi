from collections.abc import Callable
from typing import final

__all__ = ["SharedCancel"]

@final
class SharedCancel:
    """Stops the extension's work in several threads at once: on Ctrl-C, or when it is told to."""

    def __new__(cls) -> SharedCancel: ...
    def run(self, job: Callable[[], None]) -> None:
        """Calls ``job`` on this thread. Once stopped, its work raises `KeyboardInterrupt`."""
    def stop(self) -> None: ...
