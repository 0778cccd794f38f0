"""From a study's sessions to its table, and from that to comparisons between states."""
