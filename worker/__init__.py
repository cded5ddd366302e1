"""The Celery app and its tasks. Private: program against the routes."""
