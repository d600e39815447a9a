"""A file that one process at a time may keep up to date."""

import errno
import fcntl
import os
from pathlib import Path

from uav_planner.formats.files import write_text
from uav_planner.model import InputError

_DISK_FULL = errno.ENOSPC, errno.EDQUOT


class LockedFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._lock: int | None = None
        try:
            self._take_lock()
        except OSError as error:
            if error.errno not in _DISK_FULL:  # which may pass, and must not stop the planning
                raise InputError(
                    f"{path}: cannot be used as the state file: {error.strerror}"
                ) from None
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: the state file must be a regular file")

    def _take_lock(self) -> None:
        if self._lock is not None:
            return
        self.path.parent.mkdir(parents=True, exist_ok=True)
        lock = os.open(f"{self.path}.lock", os.O_CREAT | os.O_RDWR, 0o644)
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(lock)
            raise InputError(f"{self.path}: another planner is using this state file") from None
        self._lock = lock

    def close(self) -> None:
        if self._lock is not None:
            os.close(self._lock)

    def write(self, text: str) -> None:
        """Whole or not at all. Raises InputError."""
        try:
            self._take_lock()
        except OSError as error:
            raise InputError(f"{self.path}: cannot be written: {error.strerror}") from None
        write_text(self.path, text)

    def set_aside(self, kind: str) -> Path:
        target, number = Path(f"{self.path}.{kind}"), 1
        # Every launch leaves a previous file, so only the damaged ones pile up.
        while kind == "damaged" and target.exists():
            number += 1
            target = Path(f"{self.path}.{kind}-{number}")
        return self.path.replace(target)
