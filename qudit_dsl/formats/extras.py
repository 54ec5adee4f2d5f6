"""The optional packages."""

from importlib import import_module
from typing import Any

from qudit_dsl.errors import QuditError


def optional_package(name: str, purpose: str, extra: str = "") -> Any:
    """The package that an extra installs, by default the one of the same name."""
    package = name.partition(".")[0]
    try:
        import_module(package)
        return import_module(name)
    except ImportError as error:
        raise QuditError(
            f"{purpose} needs the package {package}, which cannot be loaded: {error}",
            [f"Install the extra: `pip install 'qudit-dsl[{extra or package}]'`."],
        ) from None
