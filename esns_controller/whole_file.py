"""Writes a file whole or not at all, so that the previous one survives whatever goes wrong."""

import errno
import os
import secrets
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from esns_controller.held_signals import signals_held, signals_let_through

_MOST_LINKS = 40


@contextmanager
def whole_file(path: str | Path, overwrite: bool = True) -> Iterator[IO[bytes]]:
    """What is written reaches `path` only if the block ends well; a first signal waits for that.

    Links, mode and owner stay as they are. A pipe or device is written as it goes.
    """
    path = Path(path)
    try:
        if is_stream(path):
            with signals_let_through(), _open_stream(path) as file:
                yield file
        else:
            with signals_held(), _staged(Path(os.path.realpath(path)), overwrite) as file:
                yield file
    except OSError as error:
        error.filename, error.filename2 = str(path), None  # not the draft's name
        raise


def write_text(path: str | Path, text: str, overwrite: bool = True) -> None:
    with whole_file(path, overwrite) as file:
        file.write(text.encode("utf-8"))


def check_writable(path: Path) -> None:
    """Raises the `OSError` that writing would, as far as it can be foreseen. Changes nothing."""
    if _descriptor(path) is not None:
        path.stat()
    elif _status(path) is None:
        tempfile.TemporaryFile(dir=Path(os.path.realpath(path)).parent).close()
    elif not path.is_fifo():  # to open one would be to end its reader
        os.close(os.open(path, os.O_WRONLY))


def is_stream(path: Path) -> bool:
    """Whether it is a pipe, a device, or a file that the shell has opened for us."""
    status = _status(path)
    special = status is not None and stat.S_IFMT(status.st_mode) not in (stat.S_IFREG, stat.S_IFDIR)
    return special or _descriptor(path) is not None


def is_standard_output(path: Path | None) -> bool:
    return path is not None and _descriptor(path) == 1


def _status(path: Path) -> os.stat_result | None:
    try:
        return path.stat()
    except FileNotFoundError:
        return None


def _descriptor(path: Path) -> int | None:
    """The number of the open file that a path such as /dev/stdout stands for."""
    for _ in range(_MOST_LINKS):
        if path.name.isdecimal() and os.path.realpath(path.parent) == os.path.realpath("/dev/fd"):
            return int(path.name)
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None


def _open_stream(path: Path) -> IO[bytes]:
    if (descriptor := _descriptor(path)) is None:
        return path.open("wb")
    sys.stdout.flush()
    return os.fdopen(os.dup(descriptor), "wb")  # opening it anew would undo a `>>`


@contextmanager
def _staged(target: Path, overwrite: bool) -> Iterator[IO[bytes]]:
    check_writable(target)
    old = _status(target) if overwrite else None
    beside = old is None or os.access(target.parent, os.W_OK)
    folder = target.parent if beside else Path(tempfile.gettempdir())
    draft = folder / f".esns-{secrets.token_hex(6)}.part"
    mode = 0o666 if old is None else 0o600
    try:
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())  # a full disk may show only now
        if not overwrite:
            _create(draft, target)
        elif old is None:
            draft.replace(target)
        elif not (beside and old.st_nlink == 1 and _replaced(draft, target, old)):
            _copy_into(draft, target, old)
    finally:
        draft.unlink(missing_ok=True)


def _create(draft: Path, target: Path) -> None:
    try:
        os.link(draft, target)  # unlike a rename, it never replaces
    except OSError:
        if os.path.lexists(target):
            raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST)) from None
        draft.rename(target)  # a file system without links


def _replaced(draft: Path, target: Path, old: os.stat_result) -> bool:
    """False if the file is someone else's, or is itself a mount, as in a container."""
    try:
        os.chown(draft, old.st_uid, old.st_gid)
        draft.chmod(stat.S_IMODE(old.st_mode))
        draft.replace(target)
    except OSError:
        return False
    return True


def _copy_into(draft: Path, target: Path, old: os.stat_result) -> None:
    """For a file that cannot be swapped. The room is claimed before the old content is touched."""
    with draft.open("rb") as source, os.fdopen(os.open(target, os.O_WRONLY), "wb") as file:
        if (growth := draft.stat().st_size - old.st_size) > 0:
            try:
                os.posix_fallocate(file.fileno(), old.st_size, growth)
            except OSError:
                file.truncate(old.st_size)
                raise
        try:
            shutil.copyfileobj(source, file)
        except KeyboardInterrupt:  # it is too late to keep the old one
            source.seek(file.tell())
            shutil.copyfileobj(source, file)
        file.truncate()
