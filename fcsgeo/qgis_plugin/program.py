"""Find and run the installed fcsgeo program, clear of QGIS's own Python and GDAL."""

from __future__ import annotations

import os
import queue
import re
import shutil
import subprocess
import tempfile
import threading
from pathlib import Path
from typing import Any

from processing.core.ProcessingConfig import ProcessingConfig
from qgis.core import QgsApplication, QgsProcessingException

SETTING = "FCSGEO_PROGRAM"
HOW_TO_INSTALL = (
    "The fcsgeo program was not found. It runs outside QGIS, because QGIS's Python lacks what it needs. "
    "Install Python 3.11 or later, and in a terminal (not the OSGeo4W shell), in fcsgeo's folder, run: "
    "python -m pip install . If QGIS still does not find it, name the program (fcsgeo.exe on Windows) under "
    "Settings > Options > Processing > Providers > fcsgeo."
)
_QGIS_OWN = ("PYTHON", "PROJ_", "GDAL_", "OGR_", "CPL_", "GEOTIFF_", "QT_", "QGIS_", "OSGEO4W", "LD_LIBRARY", "DYLD_")
_STAGE = re.compile(r"\[(\d+)/(\d+)\] ")


def find_program() -> str:
    """The program that the settings name, or else one on the PATH or where pip and pipx put it."""
    chosen = ProcessingConfig.getSetting(SETTING)
    if chosen and not Path(chosen).is_file():
        raise QgsProcessingException(f"There is no {chosen}. {HOW_TO_INSTALL}")
    home = Path.home()
    # QGIS on Windows replaces the user's PATH, and an app on macOS never gets it.
    usual = [home / ".local" / "bin", Path("/usr/local/bin"), Path("/opt/homebrew/bin")]
    for pattern in ("AppData/Local/Programs/Python/*/Scripts", "AppData/*/Python/*/Scripts", "Library/Python/*/bin"):
        usual += sorted(home.glob(pattern), reverse=True)
    found = chosen or shutil.which("fcsgeo") or shutil.which("fcsgeo", path=os.pathsep.join(map(str, usual)))
    if not found:
        raise QgsProcessingException(HOW_TO_INSTALL)
    return found


def clean_environment() -> dict[str, str]:
    """This process's environment, less what would point another Python at QGIS's libraries and data."""
    environment = {name: value for name, value in os.environ.items() if not name.upper().startswith(_QGIS_OWN)}
    if os.name == "nt":
        root = Path(os.environ.get("OSGEO4W_ROOT") or QgsApplication.prefixPath()).resolve()
        folders = environment.get("PATH", "").split(os.pathsep)
        environment["PATH"] = os.pathsep.join(
            folder for folder in folders if root not in Path(folder).resolve().parents
        )
    return {**environment, "PYTHONUTF8": "1"}


def run_program(arguments: list[str], feedback: Any, folder: Path | None = None) -> str:
    """Run a command, passing its messages and progress on, and return what it prints. Cancel ends it."""
    with tempfile.TemporaryFile() as printed:
        try:
            process = subprocess.Popen(
                [find_program(), *arguments],
                stdin=subprocess.DEVNULL,
                stdout=printed,
                stderr=subprocess.PIPE,
                cwd=folder,
                env=clean_environment(),
                encoding="utf-8",
                errors="replace",
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except OSError as error:
            raise QgsProcessingException(f"{error}. {HOW_TO_INSTALL}") from None
        said = _follow(process, feedback)
        if feedback.isCanceled():
            raise QgsProcessingException("Cancelled. Earlier results are unchanged.")
        if process.returncode:
            first = next((index for index, line in enumerate(said) if line.startswith("Error")), -8)
            raise QgsProcessingException("\n".join(said[first:]))
        printed.seek(0)
        return printed.read().decode("utf-8", "replace")


def _follow(process: subprocess.Popen, feedback: Any) -> list[str]:
    lines: queue.Queue = queue.Queue()

    def read() -> None:
        for line in process.stderr or ():
            lines.put(line.strip())
        lines.put(None)

    threading.Thread(target=read, daemon=True).start()
    said = []
    while not feedback.isCanceled():
        try:
            line = lines.get(timeout=0.1)
        except queue.Empty:
            continue
        if line is None:
            break
        said.append(line)
        stage = _STAGE.match(line)
        if stage:
            feedback.setProgress(100 * (int(stage[1]) - 1) / int(stage[2]))
        (feedback.pushWarning if line.startswith("Warning") else feedback.pushInfo)(line)
    else:
        process.kill()
    process.wait()
    return said
