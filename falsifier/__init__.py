"""Searches for inputs that break a contract, over any callable model."""

from falsifier.annealing import Annealing
from falsifier.exact import ExactSearch
from falsifier.limits import DrivingLimits
from falsifier.metropolis import Chain, metropolis
from falsifier.problem import Finding, Problem, Search

__all__ = ["Annealing", "Chain", "DrivingLimits", "ExactSearch", "Finding", "Problem", "Search", "metropolis"]
