"""Shard files, their assembly into one dataset, and its export."""
