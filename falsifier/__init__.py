"""Searches for inputs that break a contract, over any callable model."""

from falsifier.annealing import Annealing
from falsifier.black_box import Falsification, falsify
from falsifier.cross_entropy import CrossEntropy
from falsifier.exact import ExactSearch
from falsifier.limits import DrivingLimits
from falsifier.metropolis import Chain, metropolis
from falsifier.problem import Finding, Problem, Search
from falsifier.proposals import BoxProposal, StretchProposal
from falsifier.splicing import Splicing

__all__ = [
    "Annealing",
    "BoxProposal",
    "Chain",
    "CrossEntropy",
    "DrivingLimits",
    "ExactSearch",
    "Falsification",
    "Finding",
    "Problem",
    "Search",
    "Splicing",
    "StretchProposal",
    "falsify",
    "metropolis",
]
