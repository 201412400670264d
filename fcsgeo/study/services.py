"""The section on the services that inputs are downloaded from."""

from fcsgeo.study.section import Section


class Services(Section):
    """Addresses and patience for downloads."""
