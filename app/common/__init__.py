"""What every other folder of app builds on: paths, files, language, caches, validation and parallel work."""
