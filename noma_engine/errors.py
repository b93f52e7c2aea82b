"""The exceptions that the engine raises."""


class InvalidInput(ValueError):
    """An argument has a bad value.

    Parameters
    ----------
    field : str
        The name of the argument at fault. It is also an attribute.
    message : str
        What is wrong, and what to change. It is also an attribute.

    Examples
    --------
    >>> import noma_engine as noma
    >>> try:
    ...     noma.Cell(antennas=4, power_mw=0, feedback_bits=12, cnr=[1.0])
    ... except noma.InvalidInput as error:
    ...     print(error.field, "|", error.message)
    power_mw | must be above 0, not 0
    """

    def __init__(self, field: str, message: str) -> None:
        super().__init__(field, message)
        self.field = field
        self.message = message

    def __str__(self) -> str:
        return f"{self.field}: {self.message}"


class Infeasible(ValueError):
    """The arguments are valid, but no plan can do what they ask. The message says what to relax.

    Examples
    --------
    >>> import noma_engine as noma
    >>> cell = noma.Cell(antennas=1, power_mw=1000, feedback_bits=0, cnr=[1.0, 0.1])
    >>> try:
    ...     noma.cluster_users(cell, cluster_count=2)
    ... except noma.Infeasible as error:
    ...     print(error)
    One antenna forms one beam, not 2. Use one cluster, or add antennas.
    """


class RatesUnmet(Infeasible):
    """No plan was found that gives every user its minimum rate. This is a kind of `Infeasible`.

    Parameters
    ----------
    reason : str
        Why not, and what to relax. It is also an attribute.
    shortfalls : dict of int to (float, float)
        For the index of each user that falls short, its minimum rate and its rate under the closest plan, both in
        bit/s/Hz. It is also an attribute.

    Examples
    --------
    >>> import noma_engine as noma
    >>> noma.RatesUnmet("Add power.", {1: (2.0, 1.5)}).describe(["near", "far"])
    'Add power. Under the closest plan, user far gets 1.5 of 2 bit/s/Hz (0.5 short).'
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
