"""Sessions in the formats of other programs. Start at `export_files`; each format has a module with `write`."""
