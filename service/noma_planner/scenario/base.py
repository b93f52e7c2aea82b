"""What all models share: strict numbers, and tolerance for MATLAB's JSON."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Strict, model_validator


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def as_list(value: Any) -> Any:
    """MATLAB writes an array of one element as that element."""
    return value if isinstance(value, list | tuple) else [value]


# Strict: neither "30" nor true is a number. 6.0 is a whole number.
Number = Annotated[float, Strict()]
WHOLE = BeforeValidator(_whole)


class Input(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _without_empty_fields(cls, data: Any) -> Any:
        """MATLAB writes a field that was left empty as []."""
        if isinstance(data, dict) and [] in data.values():
            return {key: value for key, value in data.items() if value != [] or key not in cls.model_fields}
        return data


class Output(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)  # a NaN fails here rather than reach a user

    def body(self) -> bytes:
        return self.model_dump_json(exclude_unset=True).encode()
