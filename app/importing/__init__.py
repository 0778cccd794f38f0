"""Bringing files of other formats into a study, with their subjects and phases. Start at `import_files`."""
