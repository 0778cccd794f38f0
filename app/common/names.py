"""When two typed names mean the same subject, phase or field. Every list, table, merge and export asks here."""

from collections.abc import Mapping

CODE = "code"  # among the fields that describe a subject


def name_key(name: str) -> str:
    """A key that is equal for names that differ only in letter case, or in spaces around them."""
    return name.strip().casefold()


def variable_key(name: str) -> str:
    """A key that is equal for two spellings of one variable, such as Sleep hours and sleep_hours."""
    return name_key(name).replace(" ", "_")


def subject_key(subject: Mapping[str, str]) -> str:
    """Who a subject is: s1 and S1 are one person. Empty for a subject without a code."""
    return name_key(subject.get(CODE, ""))
