"""The ledger: the only truth about studies, shards and accounts.

Its contract under concurrency:

- A function that is marked `writes` is one transaction, and has the ledger to itself, on SQLite and PostgreSQL alike.
  So it may read, decide and write without thinking of rivals.
- What happens for every shard is a `Statement`: one round trip, which locks only the rows that it changes. Statements
  run beside each other, but never during a `writes`. Each names the state that it expects, and otherwise does nothing.
- Whatever meets a lost connection or a busy database is run again, so each may be repeated without harm.
- Time is the database's own, never a host's.
- A shard's `attempt` only ever rises. Whoever holds an old one can change nothing.
"""
