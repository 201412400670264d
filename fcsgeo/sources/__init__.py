"""Files and services in, clean GeoDataFrames out."""
