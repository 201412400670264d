"""Pack the QGIS plugin."""

import zipfile
from pathlib import Path

from fcsgeo import atomic
from fcsgeo.study.loading import PathLike
from fcsgeo.version import __version__

_SOURCE = Path(__file__).parents[1] / "qgis_plugin"


def write_plugin(out: PathLike = ".") -> Path:
    """Write the zip that QGIS installs the plugin from, and return its path."""
    path = Path(out).resolve() / "fcsgeo-qgis.zip"
    metadata = (_SOURCE / "metadata.txt").read_text(encoding="utf-8")
    with atomic.writing(path) as partial, zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("fcsgeo_qgis/metadata.txt", f"{metadata}version={__version__}\n")
        for file in sorted(_SOURCE.glob("*.py")):
            archive.writestr(f"fcsgeo_qgis/{file.name}", file.read_bytes())
    return path
