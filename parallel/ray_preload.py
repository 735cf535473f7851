"""Each worker of our own Ray imports this first. Its imports are then quick, until it has become an actor."""

from .ray_setup import before_actor, quick_ray_imports

before_actor.enter_context(quick_ray_imports())
