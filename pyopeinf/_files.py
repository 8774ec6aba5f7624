"""Replace a user's file so that a failure cannot damage it."""

import os
import stat
import uuid
from contextlib import suppress
from pathlib import Path


def write_whole(path: Path, content: bytes) -> None:
    """Replace a file's content all at once, so that an interruption leaves the earlier file.

    A link is followed, and an existing file keeps its mode, and its owners where that is allowed.
    """
    try:
        _replace(path, content)
    except OSError as error:
        raise type(error)(error.errno, error.strerror, str(path)) from None


def _replace(path: Path, content: bytes) -> None:
    try:
        earlier = path.stat()
    except FileNotFoundError:
        earlier = None
    if earlier is not None and not stat.S_ISREG(earlier.st_mode):
        path.write_bytes(content)  # A pipe or a device must not be replaced.
        return
    target = path.resolve()
    partial = target.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        # The new file is private from the start, since the earlier one may be.
        partial.touch(0o666 if earlier is None else 0o600, exist_ok=False)
        partial.write_bytes(content)
        if earlier is not None:
            _copy_access(earlier, partial)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def _copy_access(earlier: os.stat_result, path: Path) -> None:
    if hasattr(os, "chown"):
        for owners in ((-1, earlier.st_gid), (earlier.st_uid, -1)):
            with suppress(OSError):
                os.chown(path, *owners)
    if path.stat().st_mode != earlier.st_mode:  # Some file systems refuse any chmod.
        path.chmod(stat.S_IMODE(earlier.st_mode))
