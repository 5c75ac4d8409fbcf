"""What screening found in road logs, as plain data and as a page."""

from dopingbench.screening.facts import facts_of
from dopingbench.screening.html_page import page
from dopingbench.screening.road_logs import read_road_logs

__all__ = ["facts_of", "page", "read_road_logs"]
