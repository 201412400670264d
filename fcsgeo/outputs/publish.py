"""Move finished results into place, all of them or none."""

import errno
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import pandas as pd

from fcsgeo import atomic
from fcsgeo.outputs.geopackage import write_geopackage
from fcsgeo.outputs.schema import Layer


def publish(files: Mapping[Path, Path | str]) -> None:
    """Give each target the contents of a file, or a text. A target that has them already is left alone.

    Everything is written aside before anything is replaced, and GeoPackages, which QGIS may hold open, go first.
    """
    with ExitStack() as stack:
        for target, source in sorted(files.items(), key=lambda item: item[0].suffix == ".gpkg"):
            atomic.remove_leftovers(target)
            with atomic.explaining_write_errors(target):
                if isinstance(source, Path) and target.is_file() and atomic.sha256(target) == atomic.sha256(source):
                    continue
            partial = stack.enter_context(atomic.writing(target))
            if isinstance(source, Path):
                _check_not_open(target)
                shutil.copyfile(source, partial)
            else:
                partial.write_text(source, encoding="utf-8", newline="")


@contextmanager
def scratch_geopackage(target: Path, layers: Mapping[str, pd.DataFrame], schema: Mapping[str, Layer]) -> Iterator[Path]:
    """A temporary GeoPackage of these layers, to publish as `target`."""
    with tempfile.TemporaryDirectory() as scratch:
        with atomic.explaining_write_errors(target):
            write_geopackage(Path(scratch) / "layers.gpkg", layers, schema)
        yield Path(scratch) / "layers.gpkg"


def safe_csv(table: pd.DataFrame) -> str:
    """CSV in which no text can start a spreadsheet formula."""

    def inert(value: object) -> object:
        return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) else value

    return table.astype(object).map(inert).to_csv(index=False, lineterminator="\r\n")


def _check_not_open(path: Path) -> None:
    """Windows refuses to replace an open file. Elsewhere, SQLite's log would ruin the new one."""
    log = path.with_name(f"{path.name}-wal")
    if log.exists() and path.exists():
        with suppress(sqlite3.Error), closing(sqlite3.connect(path, timeout=1)) as database:
            database.execute("PRAGMA schema_version")  # the last to close removes a log that a crash left
        if log.exists():
            raise PermissionError(errno.EACCES, "another program has it open")
    log.unlink(missing_ok=True)
