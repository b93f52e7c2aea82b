"""Column headings as people and programs write them."""

import re
import unicodedata
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import lru_cache

from ...problems import invalid
from ...scenario.schema import User
from ...wording import option

_METRES = {"m": 1, "meter": 1, "meters": 1, "metre": 1, "metres": 1}
_LENGTH = _METRES | {"km": 1000} | {f"kilo{name}": 1000 for name in _METRES if name != "m"}
_ANGLE = {"deg": 1, "degrees": 1, "degree": 1, "rad": 57.29577951308232, "radians": 57.29577951308232}
_EFFICIENCY = dict.fromkeys(("bitshz", "bitsshz", "bpshz", "bshz"), 1)
_THROUGHPUT = {
    prefix + unit: factor
    for prefix, factor in (("m", 1), ("k", 1e-3), ("g", 1e3))
    for unit in ("bps", "bits", "bitss", "bs")
} | {"bps": 1e-6}
_DB, _DBM = {"db": 1}, {"dbm": 1}
_LINEAR = ("linear", "lin")
_IDS = "id userid ueid user ue name username imsi rnti rx rxid receiver"
_RATES = "minrate minimumrate"
_DEMANDS = "demand requiredrate targetrate guaranteedrate mindatarate requiredthroughput targetthroughput gbr"
_SPEEDS = "speed velocity"
_LOADS = "offered offeredload"
_WITH_UNIT = f"{_DEMANDS} {_SPEEDS} {_LOADS}".split()  # names that could mean several things without one

# field, its names, and the factor for each unit that may follow a name. A field's earlier lines outrank its later ones.
_NAMES: list[tuple[str, str, dict[str, float] | dict[str, int]]] = [
    *(("id", name, {}) for name in _IDS.split()),
    ("path_loss_db", "pathloss loss pl", _DB),
    ("path_loss_db", "couplingloss propagationloss", _DB),
    ("path_loss_db", "pathgain channelgain", {"db": -1}),
    ("distance_m", "distance dist grounddistance", _LENGTH),
    ("distance_m", "distance2d dist2d 2ddistance d2d", _LENGTH),
    ("x_m", "x", _LENGTH),
    ("y_m", "y", _LENGTH),
    ("snr_db", "snr sinr", _DB | dict.fromkeys(_LINEAR, 1)),
    ("snr_db", "cqi", {}),
    ("rsrp_dbm", "rsrp", _DBM),
    ("rsrp_dbm", "rxpower receivedpower", _DBM),
    ("los", "los islos lineofsight", {}),
    ("azimuth_deg", "azimuth", _ANGLE),
    ("angular_spread_deg", "angularspread", _ANGLE),
    ("k_factor_db", "kfactor ricianfactor riciank", _DB),
    ("noise_dbm", "noise noisepower", _DBM),
    ("min_throughput_mbps", f"minthroughput minimumthroughput {_RATES} {_DEMANDS}", _THROUGHPUT),
    ("min_rate", f"{_RATES} {_DEMANDS}", _EFFICIENCY),
    ("weight", "weight", {}),
    ("cluster", "cluster", {}),
    ("power_mw", "power", {"mw": 1, "w": 1000}),
    ("bits", "bits feedbackbits", {}),
    ("report", "report", {}),
    ("speed_kmh", _SPEEDS, {"kmh": 1, "kph": 1, "mps": 3.6, "ms": 3.6}),
    ("delay_spread_ns", "delayspread", {"ns": 1, "us": 1e3, "μs": 1e3}),
    ("report_period", "reportperiod", {"slots": 1}),
    ("max_rank", "maxrank", {}),
    ("subband_cqi", "subbandcqi", {}),
    ("offered_mbps", _LOADS, _THROUGHPUT),
]


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# Names that mean the same whatever stands around them, unless that is a word of _OTHER_THINGS.
_DISTINCTIVE = _words(
    f"pathloss couplingloss propagationloss pathgain distance dist snr sinr rsrp rxpower receivedpower "
    f"angularspread kfactor noisepower minthroughput {_RATES} {_DEMANDS}"
)
# Names that need to stand alone. All others may have _PLAIN_WORDS around them: "Mean loss", but not "Cable loss".
_ALONE = _words(
    "weight cluster power bits feedbackbits report reportperiod maxrank subbandcqi user ue name rx receiver"
)
_PLAIN_WORDS = _words(
    "measured mean avg average median ue user rx in of the pos position coord coordinate dl downlink wideband wb flag"
)
_OTHER_THINGS = _words(
    "min max minimum maximum required target threshold margin offset error std stddev sd sigma variance diff delta "
    "exponent excess log log10 index bin count inter intersite travelled traveled breakpoint reference baseline result "
    "class category zone group neighbour neighbor ncell interferer ul uplink pusch pucch srs"
)
UNITS = _words(
    "% percent pct ft feet mi mile miles cm mm yd yards wavelengths s sec ms hz khz mhz ghz dbw dbi dbmhz"
).union(*(units for _, _, units in _NAMES))
_WORD = re.compile(r"%|[^\W_]+")
_HUMP = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})|(?<=\b[xy])(?=[A-Z])")
_BRACKETED = re.compile(r"[(\[].*")
_LOOSE = len(_NAMES)  # the rank of a name with words around it


@dataclass(frozen=True)
class Heading:
    field: str
    name: str
    unit: str  # as written; empty if there is none
    symbol: str  # of the unit, which a cell may repeat
    factor: Decimal  # to the field's own unit; negative for a gain
    rank: int  # the lowest is the best

    @property
    def loose(self) -> bool:
        return self.rank >= _LOOSE

    @property
    def key(self) -> str:
        """What names such a column in `columns`: the field, in the column's unit."""
        if self.factor < 0:
            return "path_gain_db"
        if self.unit in _LINEAR:
            return "snr_linear"
        if self.name == "cqi":
            return "cqi"
        return self.field if self.factor == 1 else f"{self.field.rpartition('_')[0]}_{self.symbol}"


def _spellings() -> dict[str, Heading]:
    found = {}
    for rank, (field, names, units) in enumerate(_NAMES):
        for name in names.split():
            bare = {} if name in _WITH_UNIT else {"": next(iter(units.values()), 1)}
            for unit, factor in (bare | units).items():
                symbol = next((symbol for symbol in units if units[symbol] == factor), "")
                found[name + unit] = Heading(field, name, unit, symbol, Decimal(str(factor)), rank)
                if unit:
                    found[f"{name}in{unit}"] = found[name + unit]
    return found


_SPELLINGS = _spellings()
RATIO = _SPELLINGS["snrlinear"]


def squashed(text: str) -> str:
    """Text without its case, spaces and punctuation. A per cent sign stays, unless it starts a comment."""
    return "".join(_WORD.findall(_normal(text).casefold()))


def _normal(text: str) -> str:
    return unicodedata.normalize("NFKC", text[:80]).replace("°", " deg").replace("/", "").lstrip("% ")


def heading(cell: str) -> Heading | None:
    """What a cell such as "Distance (km)" or "Measured path loss [dB]" names."""
    return _heading(cell[:80])


@lru_cache(maxsize=2048)
def _heading(cell: str) -> Heading | None:
    if exact := _SPELLINGS.get(squashed(cell)):
        return exact
    text = _HUMP.sub(" ", _normal(cell)).casefold()
    words, asides = _WORD.findall(text), _WORD.findall("".join(_BRACKETED.findall(text)))
    for length in (4, 3, 2, 1):  # the longest name first
        for start in range(len(words) - length + 1):
            name, around = "".join(words[start : start + length]), words[:start] + words[start + length :]
            if (name in _SPELLINGS or name in _DISTINCTIVE) and (found := _among(name, around, asides)):
                return found
    return None


def _among(name: str, around: list[str], asides: list[str]) -> Heading | None:
    """The meaning of a name among other words, of which the `asides` are in brackets."""
    found = _SPELLINGS.get(name)
    for unit in (word for word in around if word in UNITS):
        stated = _SPELLINGS.get((found.name if found else name) + unit)
        if not stated or (found and found.unit and stated.key != found.key):
            return None  # a foreign unit, as in "Loss (%)"
        found = stated
    others = set(around) - UNITS
    if not found or not others:
        return found
    strange = others - _PLAIN_WORDS
    if found.name in _ALONE or others & _OTHER_THINGS or (strange and found.name not in _DISTINCTIVE):
        return None
    if not found.unit and strange.intersection(asides):  # it may be a unit that we do not know
        return None
    return replace(found, rank=_LOOSE)


def parse_picks(text: str) -> list[tuple[Heading, str]]:
    """The columns that the user names, as in `path_loss_db:PLreal,distance_km:dist`. A heading may hold commas."""
    picks: list[tuple[Heading, str]] = []
    for pick in filter(str.strip, re.split(r",(?=\s*\w+\s*:)", text[:4096])):
        key, colon, name = pick.partition(":")
        if not colon or not (meaning := _SPELLINGS.get(squashed(key))):
            example = option("columns", "path_loss_db:HEADING,distance_km:HEADING")
            cure = f"write {example}, with fields from {', '.join(User.model_fields)}"
            raise invalid("columns", f"{pick[:60]!r} is not a field, a colon and a heading; {cure}")
        if name.strip() and any(meaning.field == other.field and named for other, named in picks):
            raise invalid("columns", f"names two columns for {meaning.field}; keep one")
        picks.append((meaning, name.strip()))
    return picks
