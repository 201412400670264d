"""The section on traffic counts."""

from pydantic import Field

from fcsgeo.study.section import FileInput


class Counts(FileInput):
    """Traffic counts, as points or lines."""

    url: str | None = Field(None, description="Address of an ArcGIS feature layer to download.")
    source: str | None = Field(None, description="A named source to download: `ncdot` or `hpms`.")
