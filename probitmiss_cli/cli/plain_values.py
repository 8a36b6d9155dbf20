"""Arguments that need no validation, passed on without it.

Typer sends every value through Pydantic, even that of an option left out, and loading Pydantic
takes a sixth of a whole fit on a survey. Numbers and wrong values still go that way.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, Literal, get_args, get_origin


def _kind_of(annotation: Any) -> Any:
    """The type of one value: str for Annotated[list[str] | None, ...]."""
    inner = get_args(annotation)
    return _kind_of(inner[0]) if inner and get_origin(annotation) is not Literal else annotation


def _processed(
    parameter: Any, kind: Any, validate: Callable[[Any, Any], Any], ctx: Any, value: Any
) -> Any:
    if value is None and not parameter.required:
        return None
    several = isinstance(value, list | tuple)
    texts = value if several else [value]
    if parameter.callback or not texts or not all(isinstance(text, str) for text in texts):
        return validate(ctx, value)
    if kind is Path:
        return list(map(Path, texts)) if several else Path(value)
    is_plain = kind is str or set(texts) <= set(get_args(kind))
    return value if is_plain else validate(ctx, value)


def pass_plain_values(command: Any, ctx: Any) -> None:
    annotations = command.callback.__annotations__
    for parameter in command.get_params(ctx):
        kind = _kind_of(annotations.get(parameter.name))
        parameter.process_value = partial(_processed, parameter, kind, parameter.process_value)
