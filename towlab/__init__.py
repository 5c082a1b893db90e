"""Data acquisition and test analysis for a towing tank and a materials lab.

The names here and those of `towlab.instruments` are the public API, which later releases keep.
Every other module is internal.
"""

from typing import TYPE_CHECKING, Any

from towlab.version import __version__

if TYPE_CHECKING:
    from towlab.daq.errors import InputError
    from towlab.lab.api import Campaign, Channel, Result, analyse, open_campaign

__all__ = ["Campaign", "Channel", "InputError", "Result", "__version__", "analyse", "open_campaign"]


def __getattr__(name: str) -> Any:
    """Loaded on first use, so that `towlab --help` does not wait for NumPy."""
    if name not in __all__:
        raise AttributeError(f"module 'towlab' has no attribute {name!r}")
    from towlab.lab import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return __all__
