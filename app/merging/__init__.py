"""Merging another laptop's study into this one. Start at `merge`."""
