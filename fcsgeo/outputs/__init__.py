"""The GeoPackage, its styles and the web map."""
