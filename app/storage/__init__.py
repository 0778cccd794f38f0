"""Journals and HDF5 sessions on disk. Start at `store`; docs/file-format.md describes both formats."""
