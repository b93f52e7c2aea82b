"""A flag for each plain field of a request, with the field's own description as its help."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from inspect import Parameter
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from typer import Option

from ..scenario.schema import Scenario

_SCENARIO = "Scenario (flags override the file)"
_PARTS = {"network": "Network", "path_loss": "Path loss", "array": _SCENARIO, "channel": "Channel"}  # with their panels
_PARTS |= {"link": "NR link", "traffic": "Traffic"}
_RENAMED = {
    "network.model": "network",
    "network.seed": "network_seed",
    "path_loss.model": "path_loss",
    "channel.model": "channel_model",
    "link.model": "link",
    "traffic.model": "traffic",
}
_KINDS = {"trials": float, "select": list[str], "regularization": str}  # to take 1e8, to be repeated, to take auto
_HELP = {
    "link": "`nr` for the NR link, with layers, subband grants and HARQ. Any flag of this panel implies it.",
    "traffic": "`ftp` for files that arrive at random. Any flag of this panel implies it.",
    "select": "samples: the indices to keep, from 0, as in drop=1 or user=0,5,40-47. Repeat it.",
    "carrier_ghz": "Carrier frequency, in GHz: of the network, else of the path-loss model, else of the closed loop.",
}
_FROM_FILES = {"channel.npy_base64", "channel.real", "channel.imag", "channel.file_indices"}


@dataclass(frozen=True, eq=False)
class Flag:
    name: str
    part: str  # of the request, or "" for its top level
    field: str
    info: FieldInfo

    @property
    def path(self) -> str:
        return f"{self.part}.{self.field}".lstrip(".")

    def value(self, given: Any) -> Any:
        if isinstance(given, list):
            return ",".join(given)
        if isinstance(given, str) and self.name == "regularization":
            with suppress(ValueError):
                return float(given)
        if list not in (leaves := list(_leaves(self.info.annotation))):
            return given
        words = given.replace(",", " ").split()
        with suppress(ValueError):  # else the request names the word that is no number
            return list(map(float, words)) if float in leaves else words
        return words

    def parameter(self) -> Parameter:
        leaves = list(_leaves(self.info.annotation))
        kind: Any = next((kind for kind in (bool, float, int) if kind in leaves and list not in leaves), str)
        kind = _KINDS.get(self.name, kind)
        general = self.name in Scenario.model_fields.keys() - _PARTS.keys() or self.name == "carrier_ghz"
        panel = _SCENARIO if general else _PARTS.get(self.part)
        option = Option(help=_HELP.get(self.name) or self._help(leaves), rich_help_panel=panel, show_default=False)
        return Parameter(self.name, Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind | None, option])

    def _help(self, leaves: list[Any]) -> str:
        text, default = self.info.description or "", self.info.default
        choices = [leaf for leaf in leaves if isinstance(leaf, str)]
        if not all(f"`{name}`" in text for name in choices):
            text += f" {'With commas, any' if list in leaves else 'One'} of {', '.join(choices)}."
        elif list in leaves:
            text += " With commas."
        if (
            default is not None
            and default is not False
            and not self.info.is_required()
            and "default" not in text.lower()
        ):
            text += f" Default {','.join(default) if list in leaves else default}."
        return text


def flags_of(request: type[BaseModel]) -> list[Flag]:
    """The endpoint's own options come first. Fields of several parts can share a name, and so a flag."""
    fields = sorted(request.model_fields.items(), key=lambda item: item[0] in Scenario.model_fields)
    places = [("", name, info) for name, info in fields]
    for part in (part for part in _PARTS if part in request.model_fields):
        model = next(filter(_is_model, _leaves(request.model_fields[part].annotation)))
        places += [(part, name, info) for name, info in model.model_fields.items()]
    return [
        Flag(_RENAMED.get(f"{part}.{name}", name), part, name, info)
        for part, name, info in places
        if f"{part}.{name}" not in _FROM_FILES and not any(map(_is_model, _leaves(info.annotation)))
    ]


def _leaves(annotation: Any) -> Iterator[Any]:
    """The types, containers and choices that an annotation is made of."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    yield origin or annotation
    if origin is Literal:
        yield from arguments
        yield type(arguments[0])
    else:
        for argument in arguments[:1] if origin is Annotated else arguments:
            yield from _leaves(argument)


def _is_model(leaf: Any) -> bool:
    return isinstance(leaf, type) and issubclass(leaf, BaseModel)
