"""Journals and HDF5 sessions on disk. docs/file-format.md describes both."""
