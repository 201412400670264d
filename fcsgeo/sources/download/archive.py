"""data_raw/: every download, whole, beside a record of where and when it came from."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from fcsgeo import atomic, feedback
from fcsgeo.errors import DownloadError
from fcsgeo.sources.download.client import without_keys
from fcsgeo.study.services import Services

US_GOVERNMENT = "Public domain (US government)"


@dataclass(frozen=True)
class Source:
    """Where a download comes from. `request` is whatever, besides the address, decides its contents."""

    url: str
    credit: str
    licence: str
    request: object = None


@dataclass
class Archive:
    """The downloads of one run. `records` gains an entry for each that is used."""

    folder: Path
    settings: Services
    offline: bool = False
    refresh: bool = False
    records: list[dict[str, Any]] = field(default_factory=list)
    _fresh: set[Path] = field(default_factory=set)

    def get(self, name: str, source: Source, download: Callable[[Path], object]) -> Path:
        """The stored file for a source. `download` writes it if it is missing, changed or to be refreshed."""
        url = without_keys(source.url)
        stem, _, suffix = name.partition(".")
        digest = hashlib.sha256(json.dumps([url, source.request], sort_keys=True).encode()).hexdigest()
        path = self.folder / f"{stem}-{digest[:10]}.{suffix}"
        record_path = path.with_name(f"{path.name}.source.json")
        record = None if self.refresh and path not in self._fresh else _intact(path, record_path)
        if record is None:
            if self.offline:
                raise DownloadError(
                    f"{name} from {url} is not in {self.folder}, or has been changed. Run once without --offline, "
                    "or name local files in the study."
                )
            feedback.status(f"Downloading {name} from {url}")
            with atomic.writing(path) as partial:
                download(partial)
            record = {
                "file": path.name,
                "source": url,
                "downloaded": datetime.now(UTC).isoformat(timespec="seconds"),
                "sha256": atomic.sha256(path),
                "credit": source.credit,
                "licence": source.licence,
            }
            atomic.write_json(record_path, record | {"request": source.request})
            self._fresh.add(path)
        self.records.append({key: value for key, value in record.items() if key != "request"})
        return path

    def get_json(self, name: str, source: Source, download: Callable[[], Any]) -> Path:
        """`get`, for a download that is put together in memory."""
        return self.get(name, source, lambda path: path.write_text(json.dumps(download()), encoding="utf-8"))


def _intact(path: Path, record_path: Path) -> dict[str, Any] | None:
    try:
        record = json.loads(record_path.read_bytes())
        return record if record["sha256"] == atomic.sha256(path) else None
    except (OSError, ValueError, KeyError, TypeError):
        return None
