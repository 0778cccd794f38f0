"""Who a subject is. Every list, table, merge and export tells subjects apart by this one rule."""

CODE = "code"  # among the fields that describe a subject
