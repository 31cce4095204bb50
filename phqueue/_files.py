"""Writing files so that a failure never leaves half of one."""

import contextlib
import os
import shutil
import uuid
from pathlib import Path

from phqueue.errors import InputError

PathLike = str | os.PathLike[str]


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Replace `path` by `content` in one step. Text is written as UTF-8."""
    data = content.encode("utf-8") if isinstance(content, str) else content
    given = Path(path).expanduser()
    try:
        if given.exists() and not given.is_file():
            given.write_bytes(data)  # a device or a pipe must be written to, not replaced
        else:
            _replace(Path(os.path.realpath(given)), data)
    except OSError as error:
        raise InputError(
            f"cannot write {os.fspath(path)}: {error.strerror or error}. "
            "Name a file in a folder that exists, is writable and has room."
        ) from error


def _replace(target: Path, data: bytes) -> None:
    scratch = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with open(scratch, "xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        os.replace(scratch, target)
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()
