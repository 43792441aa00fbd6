"""Aldebaran `.aut` files: an explicit LTS, as a model with one component."""
