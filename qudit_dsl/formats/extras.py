"""The optional packages."""

from importlib import import_module
from typing import Any

from qudit_dsl.errors import QuditError


def optional_package(name: str, purpose: str) -> Any:
    """The package that the extra of the same name installs."""
    extra = name.partition(".")[0]
    try:
        import_module(extra)
        return import_module(name)
    except ImportError as error:
        raise QuditError(
            f"{purpose} needs the package {extra}, which cannot be loaded: {error}",
            [f"Install the extra: `pip install 'qudit-dsl[{extra}]'`."],
        ) from None
