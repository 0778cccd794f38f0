"""Fatigue models: training them on a study, keeping them in files, and applying them."""
