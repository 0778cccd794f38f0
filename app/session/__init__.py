"""One recording in memory: its signals, its annotations, and the edits that change them."""
