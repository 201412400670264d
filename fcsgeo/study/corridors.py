"""The section on gaps between stations along major roads."""

from fcsgeo.study.section import Section


class Corridors(Section):
    """Which roads are checked for gaps between stations, and how long a gap may be."""
