"""This package imports no other, so its errors have a root of their own."""


class CleannessError(ValueError):
    """A contract, formula or trace cannot be used (exit status 2)."""
