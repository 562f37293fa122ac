"""Work that libraries do as they are imported, and that a command never uses. Each figure is a share of a small run.

A version of a library on which one of these has no effect is only slower. The Python library takes none of them, since
its process is the user's.
"""

import sys
from contextlib import suppress
from importlib import import_module
from types import ModuleType
from typing import Any

_NOT_NEEDED = (
    "numpy._core._add_newdocs",  # the docstrings of its C functions, which `python -OO` lacks too: 4%
    "numpy._core._add_newdocs_scalars",
    "mpl_toolkits.mplot3d",  # 2% of a PDF
    "plotext._doc.doc",  # colours all its docstrings: 40% of a screen
    "plotext._tests.run",  # imports unittest: 2% of a screen
)


class _Empty(ModuleType):
    def __getattr__(self, name: str) -> None:
        if name.startswith("__"):
            raise AttributeError(name)


def skip_unused_modules() -> None:
    for name in _NOT_NEEDED:
        sys.modules.setdefault(name, _Empty(name))


class _TypingOnDemand(ModuleType):
    NDArray = list  # all that numpy.linalg wants of it, for its annotations

    def __getattr__(self, name: str) -> Any:
        if name == "__path__":
            return [f"{folder}/_typing" for folder in sys.modules["numpy"].__path__]
        if name.startswith("__"):
            raise AttributeError(name)
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]
        return getattr(import_module(self.__name__), name)


def import_numpy_lightly() -> None:
    """Its aliases of types are 4% of a run. And SciPy imports all the tools that it lists: 30% of a lognormal fit.

    Both still load for whoever asks for them.
    """
    sys.modules.setdefault("numpy._typing", stand_in := _TypingOnDemand("numpy._typing"))
    import numpy as np

    if sys.modules["numpy._typing"] is stand_in:
        del sys.modules["numpy._typing"]
    tools = {"f2py", "testing", "ma", "polynomial"}
    np.__all__[:] = [name for name in np.__all__ if name not in tools]
    vars(np).get("__numpy_submodules__", set()).difference_update(tools)


def import_plotext_without_pillow() -> None:
    """It takes Pillow wherever that is installed, to show photographs: 5% of a screen."""
    if "PIL" not in sys.modules:
        sys.modules["PIL"] = None  # type: ignore[assignment]
        try:
            with suppress(ImportError):  # a version that cannot do without it is imported later, with it
                import_module("plotext")
        finally:
            del sys.modules["PIL"]


def import_matplotlib_without_property_tables() -> None:
    """It writes a table of properties into the docstrings of each of a hundred classes: 12% of a PDF."""
    vars(import_module("matplotlib.artist"))["kwdoc"] = lambda artist: ""
