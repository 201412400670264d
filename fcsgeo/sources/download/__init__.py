"""Clients for the services that inputs are downloaded from."""
