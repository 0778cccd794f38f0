"""Rating forms, live and from paper."""
