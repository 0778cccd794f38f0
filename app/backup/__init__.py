"""Verifying a study, and backing it up. Start at `verify` and `backup`."""
