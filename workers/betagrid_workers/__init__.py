"""The Celery workers, the dispatcher that feeds them, and the supervisor that keeps all of it running."""
