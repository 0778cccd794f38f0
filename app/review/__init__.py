"""Correcting the beats of a session by hand, and finding the beats that deserve a look."""
