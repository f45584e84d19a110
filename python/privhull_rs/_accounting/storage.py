"""A file that processes and users change in turn, and whose changes survive a crash."""

import os
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path

_LOCK_SECONDS = 60
# A ledger's change is at its end, within so many bytes unless it is being migrated.
_TAIL = 4096


class UnsettledError(OSError):
    """A write failed, and the file may no longer be as it was."""


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Excludes every other thread and process. The system frees the lock if this one dies."""
    if not path.parent.is_dir():
        raise FileNotFoundError(f"the ledger's folder {path.parent} does not exist")
    with _lock(Path(f"{path}.lock")):
        yield


if sys.platform == "win32":

    def _lock(path: Path) -> AbstractContextManager[object]:
        from filelock import FileLock  # Slow to import, and most calls have no ledger.

        return FileLock(path, timeout=_LOCK_SECONDS)

else:
    import fcntl

    @contextmanager
    def _lock(path: Path) -> Iterator[object]:
        """The lock that filelock takes, but also on a file that is another user's."""
        deadline = time.monotonic() + _LOCK_SECONDS
        while time.monotonic() < deadline:
            descriptor = _open_lock(path)
            try:
                if _takes(descriptor, path):
                    yield None
                    return
            finally:
                # Closing would not free it while a forked child has a copy.
                with suppress(OSError):
                    fcntl.flock(descriptor, fcntl.LOCK_UN)
                os.close(descriptor)
            time.sleep(0.01)
        raise TimeoutError(f"another process has held {path} for {_LOCK_SECONDS} s")

    def _open_lock(path: Path) -> int:
        with suppress(FileExistsError):
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL)
            # It holds nothing, and NFS locks only a file that is open for writing.
            with suppress(OSError):
                os.fchmod(descriptor, 0o666)
            return descriptor
        try:
            return os.open(path, os.O_RDWR | os.O_NOFOLLOW)
        except PermissionError:
            return os.open(path, os.O_RDONLY | os.O_NOFOLLOW)

    def _takes(descriptor: int, path: Path) -> bool:
        """A lock on a file that has since been deleted would exclude no one."""
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return os.path.samestat(os.fstat(descriptor), path.stat())
        except (BlockingIOError, FileNotFoundError):
            return False


def write(path: Path, old: bytes | None, new: bytes) -> None:
    """Call it under the lock. After any `OSError` but an `UnsettledError`, the file is ``old``."""
    try:
        _replace(path, new)
    except PermissionError:
        # The file is another user's, or on Windows a reader has it open.
        if old is None:
            raise
        _overwrite(path, old, new)


def _replace(path: Path, content: bytes) -> None:
    """A crash leaves the old file or the new one."""
    draft = Path(f"{path}.new")
    draft.unlink(missing_ok=True)
    try:
        with draft.open("xb") as file:
            if path.exists():
                _copy_access(path, draft)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, path)
    except OSError:
        with suppress(OSError):
            draft.unlink()
        raise
    if os.name == "posix":
        _sync_folder(path.parent)


def _copy_access(path: Path, draft: Path) -> None:
    """Whoever could use the file must be able to use its successor."""
    shutil.copystat(path, draft)
    if hasattr(os, "chown"):
        held = path.stat()
        try:
            os.chown(draft, held.st_uid, held.st_gid)
        except OSError as error:
            if os.access(path, os.W_OK):
                raise PermissionError(*error.args) from None


def _sync_folder(folder: Path) -> None:
    """The renaming must be on the disk before anything is released."""
    try:
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        raise UnsettledError(*error.args) from None


def _overwrite(path: Path, old: bytes, new: bytes) -> None:
    """A crash during the write leaves a file that does not parse, and so pays for nothing."""
    start = max(0, len(old) - _TAIL)
    if old[:start] != new[:start]:
        start = 0
    with path.open("r+b", buffering=0) as file:

        def put(content: bytes) -> None:
            file.seek(start)
            while (place := file.tell()) < len(content):
                file.write(content[place:])
            file.truncate()
            os.fsync(file.fileno())

        try:
            put(new)
        except OSError:
            try:
                put(old)
            except OSError as error:
                raise UnsettledError(*error.args) from None
            raise
