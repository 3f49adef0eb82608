"""The errors that dynmaps raises on purpose."""

__all__ = [
    "ClusterError",
    "DynmapsError",
    "InputError",
    "OutputError",
    "SpecError",
    "TooLargeError",
]


class DynmapsError(Exception):
    """The root of every error that dynmaps raises on purpose."""


class InputError(DynmapsError, ValueError):
    """An argument or a flag is wrong. The command line exits with 2."""


class SpecError(InputError):
    """A spec is wrong. It prints as ``file:line: cause``."""

    def __init__(self, cause: str, file: str = "<spec>", line: int | None = None) -> None:
        super().__init__(cause, file, line)
        self.cause = cause
        self.file = file
        self.line = line

    def __str__(self) -> str:
        place = self.file if self.line is None else f"{self.file}:{self.line}"
        return f"{place}: {self.cause}"


class TooLargeError(InputError):
    """The result of a request would not fit in memory."""


class OutputError(DynmapsError):
    """A file could not be written. Whatever was at its path before is still there."""


class ClusterError(DynmapsError):
    """A Dask cluster could not be reached, or could not finish a task."""
