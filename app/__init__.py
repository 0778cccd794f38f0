"""What a user does, with no Qt. The window and the command line both call this."""

__version__ = "0.2.0"
