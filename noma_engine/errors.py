"""The exceptions that the engine raises."""


class InvalidInput(ValueError):
    """An argument has a bad value. `field` names it and `message` says what to change."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(field, message)
        self.field = field
        self.message = message

    def __str__(self) -> str:
        return f"{self.field}: {self.message}"


class Infeasible(ValueError):
    """The arguments are valid, but no plan can do what they ask."""


class RatesUnmet(Infeasible):
    """Promised rates cannot be met.

    `shortfalls` maps a user's index to (promised rate, rate under the closest plan), in bit/s/Hz.
    """

    def __init__(self, reason: str, shortfalls: dict[int, tuple[float, float]]) -> None:
        super().__init__(reason, shortfalls)
        self.reason = reason
        self.shortfalls = shortfalls

    def describe(self, names: list[str] | None = None) -> str:
        """The message, with users called by `names` or else by their index."""
        parts = [
            f"user {names[user] if names else user} gets {got:.4g} of {wanted:.4g} bit/s/Hz "
            + (f"({wanted - got:.3g} short)" if got < wanted else "(no margin for sampling error)")
            for user, (wanted, got) in self.shortfalls.items()
        ]
        return f"{self.reason} Under the closest plan, {'; '.join(parts)}."

    def __str__(self) -> str:
        return self.describe()
