"""What is known of the car's device, and which run is worth driving next."""

from falsifier.choice import settings
from falsifier.choice.belief import Belief, Observation
from falsifier.choice.proposal import propose
from falsifier.choice.situation import Proposal, Proposer, Situation
from falsifier.choice.triggers import Triggers

__all__ = ["Belief", "Observation", "Proposal", "Proposer", "Situation", "Triggers", "propose", "settings"]
