"""Loading the built-in families, and the plug-ins that installed packages declare."""

from importlib import import_module
from threading import RLock

from pyprobsparql.errors import EngineError

GROUP = "pyprobsparql.plugins"

_lock = RLock()
_loading = False
_loaded = False


def load_plugins() -> None:
    """Import each entry point's module, once. Importing it is what registers its contents."""
    global _loading, _loaded
    if _loaded:
        return
    import_module("pyprobsparql.distributions.families")
    with _lock:
        if _loading or _loaded:  # a plug-in may use the tables while it loads
            return
        from importlib.metadata import entry_points  # slow to import

        _loading = True
        try:
            for entry in entry_points(group=GROUP):
                try:
                    entry.load()
                except Exception as error:
                    raise EngineError(
                        f"the plug-in {entry.name} ({entry.value}) failed to load: {error}"
                    ) from error
            _loaded = True
        finally:
            _loading = False
