"""Where the animal is, and when cues come. Nothing here knows what the cues correct."""

from hpcnav.world.journey import Journey, Leg
from hpcnav.world.steps import SAME_TIME, in_steps
from hpcnav.world.world import World, shared_keys

__all__ = ["SAME_TIME", "Journey", "Leg", "World", "in_steps", "shared_keys"]
