"""The ledger: the only truth about studies, shards and accounts.

Its contract under concurrency:

- Every function that changes it is one transaction, and such transactions run one at a time, on SQLite and PostgreSQL
  alike. So a function may read, decide and write without thinking of rivals.
- A transaction that meets a lost connection or a busy database is run again, so each may be repeated without harm.
- Time is the database's own, never a host's.
- A shard's `attempt` only ever rises. Whoever holds an old one can change nothing.
"""
