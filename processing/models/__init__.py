"""Classifiers that are fitted on some subjects and scored on others."""
