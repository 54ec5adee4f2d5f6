"""The way from rule files to `qudit_dsl.synthesis`, whose modules are loaded only when a rule calls them."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from qudit_dsl.language.values.kinds import as_list, weighed


def loaded(module: str, name: str) -> Any:
    return getattr(import_module(f"qudit_dsl.synthesis.{module}"), name)


def synthesis_function(module: str, name: str) -> Callable[..., Any]:
    """For a function that takes the language's values as they are. It must give tuples, not Python lists."""

    def call(*arguments: Any) -> Any:
        plain = weighed(tuple(as_list(value) if isinstance(value, range) else value for value in arguments))
        return loaded(module, name)(*plain)

    return call
