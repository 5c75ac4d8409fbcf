"""This package's own kinds of ``InputError``."""

from drive_data import InputError


class PersonError(InputError):
    """One person cannot be scored, for their values or for what the system did. Others still can."""
