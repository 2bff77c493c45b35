"""Long work as rows that Celery workers carry out."""
