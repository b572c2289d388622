"""The lock that keeps a second process out of a store's directory.

Jena takes a POSIX record lock on `tdb.lock`, which a process loses when it closes any descriptor of
that file, as copying the directory does. Ours belongs to one descriptor, and conflicts with Jena's.
"""

import errno
import os
import struct
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

_FILE = "tdb.lock"

_held: dict[str, ExitStack] = {}
_descriptors: set[int] = set()


def acquire(directory: str) -> bool:
    """Lock a directory and sign the lock, unless another process has it."""
    with ExitStack() as lock:
        file = _open(lock, Path(directory, _FILE), os.O_RDWR | os.O_CREAT)
        try:
            _lock(lock, directory, file)
        except (BlockingIOError, PermissionError):
            return False
        with suppress(OSError):  # a full disk must not keep readers out
            os.lseek(file, 0, os.SEEK_SET)
            os.ftruncate(file, os.write(file, b"%d\n" % os.getpid()))
        _held[directory] = lock.pop_all()
    return True


def release(directory: str) -> None:
    _held.pop(directory).close()


def _open(lock: ExitStack, path: Path, flags: int) -> int:
    descriptor = os.open(path, flags, 0o666)
    _descriptors.add(descriptor)
    lock.callback(os.close, descriptor)
    lock.callback(_descriptors.remove, descriptor)
    return descriptor


if sys.platform == "win32":
    import msvcrt

    # Windows lets nobody read what is locked, so this byte lies far beyond the holder's id.
    _BYTE = 1 << 30

    def _lock(lock: ExitStack, directory: str, file: int) -> None:
        def request(mode: int) -> None:
            os.lseek(file, _BYTE, os.SEEK_SET)
            msvcrt.locking(file, mode, 1)

        request(msvcrt.LK_NBLCK)
        lock.callback(request, msvcrt.LK_UNLCK)

else:
    import fcntl

    _F_OFD_SETLK = 37  # of Linux, which not every build of Python names

    def _lock(lock: ExitStack, directory: str, file: int) -> None:
        # The directory's own lock holds even if the file is deleted or replaced.
        folder = _open(lock, Path(directory), os.O_RDONLY)
        try:
            _flock(lock, folder)
        except BlockingIOError:
            raise
        except OSError:  # NFS locks only what is open for writing
            pass
        if sys.platform == "linux":
            _lock_records(lock, file)
        else:
            _flock(lock, file)  # which conflicts with record locks on macOS and the BSDs

    # Each lock is undone before its descriptor is closed, since a child that is just starting
    # may still have a copy of that.

    def _flock(lock: ExitStack, descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        lock.callback(fcntl.flock, descriptor, fcntl.LOCK_UN)

    def _lock_records(lock: ExitStack, file: int) -> None:
        def request(kind: int) -> None:
            fcntl.fcntl(file, _F_OFD_SETLK, struct.pack("hhqqi4x", kind, os.SEEK_SET, 0, 0, 0))

        try:
            request(fcntl.F_WRLCK)
            lock.callback(request, fcntl.F_UNLCK)
        except OSError as error:
            if error.errno != errno.EINVAL:
                raise
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)  # all that an old kernel has

    def _disown() -> None:
        """A forked child would keep the locks after its parent's death."""
        while _descriptors:
            os.close(_descriptors.pop())

    os.register_at_fork(after_in_child=_disown)
