"""Each worker of our own Ray imports this first. Its imports are then quick, until it gets a search."""

from .ray_setup import before_search, quick_ray_imports

before_search.enter_context(quick_ray_imports())
