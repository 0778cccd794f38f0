"""The window. It shows state and forwards intent; `app` does the work."""
