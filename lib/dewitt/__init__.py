"""Annuity reserving on Apache Spark.

The names in `__init__.pyi`, and the steps in `dewitt.building`, are the public interface. Everything else is
internal. Each is imported when it is first used, so that importing dewitt loads neither Spark nor Numba.
"""

from importlib import resources

import lazy_loader

# The stub must be a file on disk, and `as_file` makes it one where dewitt is a zip sent with --py-files.
with resources.as_file(resources.files(__name__) / "__init__.pyi") as _stub:
    __getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, str(_stub))
