"""The study file, its split into shards, and the running of one shard."""
