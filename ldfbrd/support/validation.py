"""Strict Pydantic models, and their complaints put in a planner's words."""

import re
from collections.abc import Iterator
from typing import Annotated, Any, TypeVar, get_args, get_origin

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
)
from pydantic_core import ErrorDetails

from ldfbrd.errors import closest, raise_problems

YES_OR_NO = {"yes": True, "true": True, "on": True, "no": False, "false": False, "off": False}
LARGEST = 1e100
LIMIT_KEYS = re.compile("budget|capacity|^max_|^seconds")
# Where 1:30 has one sensible reading, which is 90.
DURATIONS = {"seconds": r"[1-9]\d*(:[0-5]\d){1,2}", "max_route_minutes": r"[1-3]:[0-5]\d"}
# What each kind of Pydantic's complaints asks for, by the start of its name.
RIGHT_FORMS = {
    "float": "Give a number such as 6.5 or 40000, with no unit, comma or space",
    "int": "Give a whole number such as 3 or 40000, with no unit, comma or space",
    "finite": "Give an ordinary number. To switch a limit off, leave it out",
    "bool": "Write true or false",
    "string_type": "Give one piece of text, in quotes if it has a colon, a comma or a bracket",
    "string": "Give some text",
    "path": "Give the path of one file, as in resources/demand.csv",
    "list": "Give a list in square brackets, as in [40, 50, 60]",
    "tuple": "Give a list in square brackets, as in [40, 50, 60]",
    "dict": "Give keys with values, as in {{key: value}}",
    "greater_than_equal": "It should be {ge:g} or more",
    "greater_than": "It should be more than {gt:g}",
    "less_than_equal": "It should be {le:g} or less",
    "less_than": "It should be less than {lt:g}",
    "literal": "It should be {expected}",
    "too_long": "It should list at most {max_length}",
}


def as_yes_or_no(value: Any) -> bool | None:
    """Return what a word such as `true` or `No` says, and `None` for anything else."""
    if isinstance(value, str):
        return YES_OR_NO.get(value.casefold())
    return value if isinstance(value, bool) else None


def _number(value: Any, info: ValidationInfo) -> Any:
    """Read the forms of number that YAML has. Pydantic reads the usual ones."""
    # False would pass for a limit of zero.
    if as_yes_or_no(value) is not None:
        raise ValueError("needs a number, not yes or no. To switch a limit off, leave it out")
    if not isinstance(value, str):
        return value
    if re.fullmatch(r"0x[0-9a-fA-F]{1,16}|0b[01]{1,64}", value):
        return int(value, 0)
    if (form := DURATIONS.get(info.field_name or "")) and re.fullmatch(form, value):
        return sum(float(part) * 60**n for n, part in enumerate(reversed(value.split(":"))))
    return float(value) if re.fullmatch(r"\+?\d+\.(\d*[eE][+-]?\d+)?", value) else value


def _workable(value: float, info: ValidationInfo) -> float:
    """Refuse a number that would overflow when it is multiplied. A limit is only compared."""
    is_limit = isinstance(value, float) and LIMIT_KEYS.search(info.field_name or "budget")
    if value > LARGEST and not is_limit:
        raise ValueError("is too large to work with. Give an ordinary number, such as 6.5 or 40000")
    return value


def _not_tiny(value: float) -> float:
    if value < 1 / LARGEST:
        raise ValueError("is too small to divide by. Give an ordinary number, such as 0.5")
    return value


Number = Annotated[float, BeforeValidator(_number)]
Amount = Annotated[float, Field(ge=0), BeforeValidator(_number), AfterValidator(_workable)]
Positive = Annotated[
    float,
    Field(gt=0),
    BeforeValidator(_number),
    AfterValidator(_workable),
    AfterValidator(_not_tiny),
]
Count = Annotated[int, Field(ge=0), BeforeValidator(_number), AfterValidator(_workable)]


class Strict(BaseModel):
    """Frozen, with unknown keys forbidden."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True
    )


Model = TypeVar("Model", bound=BaseModel)
Location = tuple[int | str, ...]


def validate(model: type[Model], content: Any, source: str) -> Model:
    """Build `model`, or raise an `InputError` that lists every problem in `source`."""
    try:
        return model.model_validate(content)
    except ValidationError as error:
        details = error.errors()
    unknown = [detail["loc"] for detail in details if detail["type"] == "extra_forbidden"]
    meant = {_probably_meant(model, location) for location in unknown}
    with_bad_items = {detail["loc"][:-1] for detail in details}
    raise_problems(
        [
            f"{source}: {_explain(model, detail)}"
            for detail in details
            if not (detail["type"] == "missing" and detail["loc"] in meant)
            and not (detail["type"] == "too_short" and detail["loc"] in with_bad_items)
        ]
    )
    raise AssertionError("every missing key that is passed over has an unknown key reported")


def key_paths(model: type[BaseModel]) -> Iterator[tuple[str, ...]]:
    """Yield the path of every key of a model, nested ones too."""
    for name, field in model.model_fields.items():
        yield (name,)
        if inner := _model_in(field.annotation):
            yield from ((name, *path) for path in key_paths(inner))


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, get_args(annotation))), None)


def _siblings(model: type[BaseModel], location: Location) -> list[str]:
    """Return the keys that may stand at a location. Positions and users' names are skipped."""
    parts = iter(location[:-1])
    for part in parts:
        if part in model.model_fields:
            annotation = model.model_fields[str(part)].annotation
            model = _model_in(annotation) or model
            if get_origin(annotation) is dict:
                next(parts, None)
    return list(model.model_fields)


def _probably_meant(model: type[BaseModel], location: Location) -> Location | None:
    word, paths = str(location[-1]), sorted(key_paths(model), key=len)
    siblings = _siblings(model, location)
    if misplaced := [path for path in paths if path[-1] == word]:
        if location[0] == "scenarios" and misplaced[0][0] in ("rules", "lines"):
            return (*location[:2], *misplaced[0])
        if len(misplaced) == 1:
            return misplaced[0]
    containing = [key for key in siblings if word in key.split("_") or key.startswith(word)]
    if sibling := closest(word, siblings) or next(iter(containing), None):
        return (*location[:-1], sibling)
    elsewhere = closest(word, [path[-1] for path in paths])
    return next((path for path in paths if path[-1] == elsewhere), None)


def _dotted(location: Location) -> str:
    return "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in location).lstrip(".")


def _explain(model: type[BaseModel], detail: ErrorDetails) -> str:
    location, kind = detail["loc"], detail["type"]
    key = _dotted(location)
    if kind == "extra_forbidden":
        if ":" in str(location[-1]):
            return f"unknown key '{key}'. Put a space after the colon."
        if meant := _probably_meant(model, location):
            return f"unknown key '{key}'. Did you mean '{_dotted(meant)}'?"
        return f"unknown key '{key}'. The keys here are: {', '.join(_siblings(model, location))}."
    if kind == "missing":
        return f"'{key}' is missing. Add it."
    shown = "empty" if detail["input"] is None else repr(detail["input"])
    shown = shown if len(shown) < 60 else shown[:57] + "..."
    if kind == "value_error":
        message = detail["msg"].removeprefix("Value error, ")
        return f"'{key}' {message}." if key else f"{message}."
    if kind == "model_type":
        inner = _siblings(model, (*location, ""))[0]
        what = repr(key) if key else "the file"
        return f"{what} should hold keys with values, as in {inner}: ..., but is {shown}."
    if kind == "too_short":
        return f"'{key}' is empty or too short. Add what is missing."
    return f"'{key}' is {shown}. {right_form(detail)}."


def right_form(detail: ErrorDetails) -> str:
    """Say what a value that Pydantic has refused should be like."""
    for start, form in RIGHT_FORMS.items():
        if detail["type"].startswith(start):
            return form.format_map(detail.get("ctx", {}))
    return detail["msg"].removeprefix("Value error, ").replace("Input should", "It should")
