"""A study folder: its settings, its subjects, the list of its sessions, and who has done which visit."""
