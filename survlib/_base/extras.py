"""The packages that survlib can do without, until a file needs one."""

from importlib import import_module
from typing import Any

from survlib._base.errors import DataError

# Where a package is installed under another name than it is imported by
PACKAGES = {"docx": "python-docx", "python_calamine": "python-calamine"}


def optional_module(name: str, task: str) -> Any:
    """Import a module of the extra ``files``, for a task such as "Reading a workbook"."""
    try:
        return import_module(name)
    except ImportError:
        package = PACKAGES.get(name, name)
        raise DataError(
            f"{task} needs {package}, which comes with survlib's extra 'files'. "
            f"Install that extra, or run: pip install {package}"
        ) from None
