"""OBD-II: which PIDs a car has, when to ask for which, and what the replies mean."""

from acquisition.obd.adapter.ble import adapters_in_range
from acquisition.obd.link import Link, Reply
from acquisition.obd.raw_log import raw_log_beside

__all__ = ["Link", "Reply", "adapters_in_range", "raw_log_beside"]
