"""The Study page: importing and merging, the lists of sessions and subjects, and the table, tests and models."""
