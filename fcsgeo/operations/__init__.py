"""Layers 2 and 3: outlets, queues, batteries, profit and simulation."""
