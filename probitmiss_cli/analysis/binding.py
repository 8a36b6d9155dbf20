"""From the names in the table of methods to functions that hold their options."""

from collections.abc import Callable, Mapping
from functools import partial
from importlib import import_module
from inspect import signature
from typing import Any


def imported(folder: str, target: str) -> Callable[..., Any]:
    """'module:name' under a folder of the package. A command loads only what it uses."""
    module, name = target.split(":")
    return getattr(import_module(f"..{folder}.{module}", __package__), name)


def bound(folder: str, target: str, options: Mapping[str, Any]) -> Callable[..., Any]:
    """The function, with those of the options that it has as keyword parameters."""
    function = imported(folder, target)
    wanted = signature(function).parameters
    return partial(function, **{name: value for name, value in options.items() if name in wanted})
