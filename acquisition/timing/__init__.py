"""When a device took its samples, told from the computer's clock."""
