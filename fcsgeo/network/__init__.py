"""The routable graph, its sites, snapping and routes."""
