"""What sets a violation off: from the runs already driven, and from a few more that take it apart."""

from dopingbench.excess.shares import Cause
from dopingbench.explanation.account import account
from dopingbench.explanation.inquiry import Inquiry, Trial

__all__ = ["Cause", "Inquiry", "Trial", "account"]
