"""Where the animal is, and when cues come. Nothing here knows what the cues correct."""

from hpcnav.world.journey import Journey, Leg
from hpcnav.world.steps import in_steps
from hpcnav.world.world import World, shared_keys

__all__ = ["Journey", "Leg", "World", "in_steps", "shared_keys"]
