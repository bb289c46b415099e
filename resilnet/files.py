"""Writing that never overwrites a user's folder and never leaves half a file."""

import contextlib
import os
import shutil
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO

from filelock import FileLock, Timeout

from resilnet.errors import InputError
from resilnet.stopping import ending_tidily

CLAIM, _LOCK = ".in-progress", ".resilnet-lock"
"""The first file outlasts a process that is killed, but its lock on the second does not."""
_RETRY_SECONDS = (0.05, 0.1, 0.2, 0.4, 0.8, 1.6)


@contextlib.contextmanager
def writing(target: Path) -> Iterator[None]:
    """Turn a failure to write into a message for the user."""
    try:
        yield
    except OSError as error:
        remedy = (
            "Close any program that has it open" if isinstance(error, PermissionError) else "Free some space"
        )
        raise InputError(
            f"Cannot write {target}: {error.strerror or error}. {remedy}, or choose another place."
        ) from None


@contextlib.contextmanager
def atomic_file(path: Path) -> Iterator[BinaryIO]:
    """A file that appears under its name only once it is complete."""
    partial = path.with_name(f".{path.name}.partial")
    with writing(path):
        try:
            with partial.open("wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            _replace(partial, path)
        finally:
            with contextlib.suppress(OSError):
                partial.unlink()


def _replace(partial: Path, path: Path) -> None:
    """Windows refuses while another program, such as a virus scanner, has either file open."""
    for seconds in _RETRY_SECONDS:
        with contextlib.suppress(PermissionError):
            partial.replace(path)
            return
        time.sleep(seconds)
    partial.replace(path)


def refuse_existing(path: Path) -> None:
    if path.exists():
        raise InputError(f"{path} already exists. Choose another name, or remove it.")


def write_text(path: Path, text: str) -> None:
    with atomic_file(path) as file:
        file.write(text.encode())


@contextlib.contextmanager
def new_folder(
    folder: Path, owner: str = "", *, take_over: Callable[[], bool] = lambda: False
) -> Iterator[Path]:
    """Claim a new or empty folder for the time of the block. If it was new and stays empty, it is removed.

    The claim names its `owner`. Once no other process can be at work there, `take_over` is asked whether
    what the folder holds may stay.
    """
    taken = InputError(f"{folder} already exists and is not empty. Choose another folder, or remove it.")
    with writing(folder):
        if (existed := folder.exists()) and not folder.is_dir():
            raise taken
        folder.mkdir(parents=True, exist_ok=True)
    try:
        with _locked(folder):
            with writing(folder):
                if not take_over() and any(path.name != _LOCK for path in folder.iterdir()):
                    raise taken
                (folder / CLAIM).write_text(owner, encoding="utf-8")
            try:
                yield folder
            finally:
                with contextlib.suppress(OSError):
                    (folder / CLAIM).unlink()
    finally:
        if not existed:
            with contextlib.suppress(OSError):
                folder.rmdir()


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    lock = FileLock(folder / _LOCK, timeout=0)
    with writing(folder):
        try:
            lock.acquire()
        except Timeout:
            raise InputError(
                f"{folder} is in use by a command that is still running. Wait for it, or use another."
            ) from None
        except NotImplementedError:  # some network drives have no locks
            pass
    try:
        yield
    finally:
        lock.release()
        with contextlib.suppress(OSError):
            (folder / _LOCK).unlink()


@contextlib.contextmanager
def whole_folder(folder: Path) -> Iterator[Path]:
    """A new folder that keeps its files only if all were written. A network that lacks one may still load."""
    with ending_tidily(), new_folder(folder):
        try:
            yield folder
        except BaseException:
            for path in folder.iterdir():
                if path.is_dir():
                    shutil.rmtree(path, ignore_errors=True)
                elif path.name not in (CLAIM, _LOCK):
                    path.unlink(missing_ok=True)
            raise
