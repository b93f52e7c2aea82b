"""The report formats of 3GPP TS 38.214 that a panel can carry."""

from .panel import Panel
from .type1 import Type1
from .type2 import COMBINATIONS, EnhancedType2, Type2

Format = Type1 | Type2 | EnhancedType2
WidebandFormat = Type1 | Type2  # those that a number of bits can buy


class Codebook(Panel):
    """A panel with its formats: all of them by name, and the `wideband` ones by rising size."""

    def __init__(self, columns: int, rows: int) -> None:
        super().__init__(columns, rows)
        self.type1 = Type1(self)
        type2 = [Type2(self, beams, phases) for beams in range(2, min(self.size, 4) + 1) for phases in (4, 8)]
        enhanced = [EnhancedType2(self, row) for row, (*_, ports) in COMBINATIONS.items() if self.ports >= ports]
        self.wideband: tuple[WidebandFormat, ...] = (self.type1, *sorted(type2, key=lambda form: form.bits))
        every: list[Format] = [*self.wideband, *enhanced]
        self.formats = {form.name: form for form in every}
        self.words = self.type1.words(1).precoder[:, :, 0, :, 0]  # Type I of rank 1, as [i11, i12, i2, port]
