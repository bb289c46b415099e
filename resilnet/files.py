"""Writing that never overwrites a user's folder and never leaves half a file."""

import contextlib
import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from resilnet.errors import InputError

CLAIM = ".in-progress"


@contextlib.contextmanager
def writing(target: Path) -> Iterator[None]:
    """Turn a failure to write into a message for the user."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write {target}: {error.strerror or error}. Free some space, or choose another place."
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
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


def refuse_existing(path: Path) -> None:
    if path.exists():
        raise InputError(f"{path} already exists. Choose another name, or remove it.")


def write_text(path: Path, text: str) -> None:
    with atomic_file(path) as file:
        file.write(text.encode())


@contextlib.contextmanager
def new_folder(folder: Path, *, abandoned: bool = False) -> Iterator[Path]:
    """Claim a new or empty folder for the time of the block. If it was new and stays empty, it is removed.

    `abandoned` says that what the folder holds was left by an earlier claim, which this one takes over.
    """
    taken = InputError(f"{folder} already exists and is not empty. Choose another folder, or remove it.")
    with writing(folder):
        existed = folder.exists()
        if existed and not abandoned and (not folder.is_dir() or any(folder.iterdir())):
            raise taken
        folder.mkdir(parents=True, exist_ok=True)
        try:
            (folder / CLAIM).touch(exist_ok=abandoned)
        except FileExistsError:
            raise taken from None
    try:
        yield folder
    finally:
        with contextlib.suppress(OSError):
            (folder / CLAIM).unlink()
            if not existed:
                folder.rmdir()


@contextlib.contextmanager
def whole_folder(folder: Path) -> Iterator[Path]:
    """A new folder that keeps its files only if all were written. A network that lacks one may still load."""
    with new_folder(folder):
        try:
            yield folder
        except BaseException:
            for path in folder.iterdir():
                if path.is_dir():
                    shutil.rmtree(path, ignore_errors=True)
                elif path.name != CLAIM:
                    path.unlink(missing_ok=True)
            raise
