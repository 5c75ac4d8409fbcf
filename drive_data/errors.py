"""The error tree. A message is one line: the cause, then what to do."""


class DopingbenchError(Exception):
    """Anything that this program expects may go wrong."""


class InputError(DopingbenchError, ValueError):
    """A file, setting or argument cannot be used (exit status 2)."""


class BenchError(DopingbenchError):
    """The car, adapter, dynamometer or disk failed (exit status 3)."""
