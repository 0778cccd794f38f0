"""Plots, and the items that they are drawn with."""
