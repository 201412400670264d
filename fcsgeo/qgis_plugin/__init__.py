"""The QGIS plugin. It runs in QGIS's own Python, which may be 3.7, so it imports nothing from fcsgeo."""

from typing import Any


def classFactory(iface: Any) -> Any:
    """QGIS's entry point."""
    from .provider import Plugin

    return Plugin()
