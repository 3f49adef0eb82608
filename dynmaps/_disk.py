"""Where the bundled files are, and how a file is written whole or not at all."""

import contextlib
import os
import tempfile
import time
import unicodedata
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path

from dynmaps.errors import InputError, OutputError

PathLike = str | os.PathLike[str]

# The one kind of result that is a folder.
STORE_SUFFIX = ".zarr"
DATA_SUFFIXES = (".csv", ".npz", ".nc", STORE_SUFFIX)
TEXT_SUFFIXES = (".txt", ".tex", ".json", ".html")
REPORT_SUFFIXES = (".html", ".tex")

# The waits between the tries of `patiently`, in seconds.
_PAUSES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.4, 0.8)


def bundled(folder: str) -> Path:
    """Return `templates` or `specs`: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).parent
    installed = package / "_data" / folder
    return installed if installed.is_dir() else package.parent / folder


def check_destination(path: PathLike, suffixes: tuple[str, ...]) -> Path:
    """Refuse a path that cannot take the result, so that no work is spent on it."""
    path = Path(path).expanduser()
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the file name must end in one of {', '.join(suffixes)}")
    try:
        if path.is_dir() and path.suffix.lower() != STORE_SUFFIX:
            raise InputError(f"{path}: this is a folder")
        folder = next(parent for parent in path.absolute().parents if parent.exists())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    if not folder.is_dir():
        raise InputError(f"{path}: {folder} is not a folder")
    if not os.access(folder, os.W_OK):
        raise InputError(f"{path}: no permission to write in {folder}")
    return path


def folded(name: str) -> str:
    """Return what is equal for two names that the disks of Windows and macOS take for one."""
    return unicodedata.normalize("NFD", name).upper().casefold()


def disk_name(path: Path) -> str:
    """Return what is equal for two paths that this machine's disk takes for one."""
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    with (
        contextlib.suppress(OSError),
        tempfile.NamedTemporaryFile(dir=folder, prefix=".a") as probe,
    ):
        if (folder / Path(probe.name).name.upper()).exists():
            return folded(str(path))
    return str(path)


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path beside `path`, and rename it to `path` if the block succeeds."""
    target = path.resolve()
    scratch = target.with_name(f".{uuid.uuid4().hex}{path.suffix.lower()}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        patiently(lambda: scratch.replace(target))
    except OSError as error:
        raise OutputError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()


def patiently(change: Callable[[], object]) -> None:
    """Rename or remove a file. Windows refuses that while a scanner or a reader has it open."""
    for pause in _PAUSES:
        with contextlib.suppress(PermissionError):
            change()
            return
        time.sleep(pause)
    change()


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 with Unix line ends on every system."""
    with replacing(path) as scratch:
        scratch.write_bytes(text.encode())
