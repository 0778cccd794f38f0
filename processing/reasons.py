"""Why a number cannot be given."""

from typing import NamedTuple


class Reason(NamedTuple):
    """A sentence kept apart from its one figure, so that it can be translated."""

    template: str
    amount: float = 0.0

    def __str__(self) -> str:
        return self.template.format(amount=self.amount)


class Unavailable(ValueError):
    """The input cannot give what was asked of it."""

    def __init__(self, template: str, amount: float = 0.0) -> None:
        super().__init__(template, amount)
        self.reason = Reason(template, amount)

    def __str__(self) -> str:
        return str(self.reason)
