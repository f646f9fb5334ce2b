"""The JSON Schemas that define the formats, enforced at run time."""

import json
import re
from functools import cache
from importlib import resources
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from jsonschema import Draft202012Validator, ValidationError

_NOT_KINDS = frozenset({"entry", "findings", "proof"})
_MESSAGE_LENGTH = 200


@cache
def names() -> frozenset[str]:
    files = resources.files("ledger.schemas").iterdir()
    return frozenset(file.name.removesuffix(".json") for file in files if file.name.endswith(".json"))


def is_kind(name: str) -> bool:
    return name in names() and name not in _NOT_KINDS and re.fullmatch("[a-z]+", name) is not None


@cache
def load(name: str) -> dict[str, Any]:
    schema: dict[str, Any] = json.loads(
        resources.files("ledger.schemas").joinpath(f"{name}.json").read_bytes()
    )
    return schema


@cache
def _validator(name: str) -> "Draft202012Validator":
    from jsonschema import Draft202012Validator
    from referencing import Registry
    from referencing.jsonschema import DRAFT202012

    # One schema may refer to another as "name.json". Nothing is ever fetched.
    shipped = [(f"{other}.json", DRAFT202012.create_resource(load(other))) for other in names()]
    return Draft202012Validator(load(name), registry=Registry().with_resources(shipped))


def problems(name: str, value: Any) -> list["ValidationError"]:
    """Every way in which the value breaks schemas/<name>.json."""
    return list(_validator(name).iter_errors(value))


validate = problems


def require(name: str, value: Any) -> None:
    """Raises ValueError with the first fault, cut short because it may quote a whole column."""
    for error in _validator(name).iter_errors(value):
        message = error.message
        if len(message) > _MESSAGE_LENGTH:
            message = f"{message[: _MESSAGE_LENGTH // 2]} ... {message[-_MESSAGE_LENGTH // 2 :]}"
        raise ValueError(f"it breaks the {name} schema at {ascii(error.json_path)[1:-1]}: {message}")
