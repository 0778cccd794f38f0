"""The pulse wave: its beats, and the fatigue curves of Fujita et al."""
