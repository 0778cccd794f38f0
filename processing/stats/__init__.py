"""Group statistics. Each value that goes in belongs to one subject."""
