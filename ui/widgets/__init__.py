"""The general parts that pages are built of, and running slow work off the Qt thread."""
