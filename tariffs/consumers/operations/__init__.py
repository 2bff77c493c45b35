from tariffs.consumers.operations.studies import name_clusters, start_study
from tariffs.consumers.operations.types import (
    add_templates,
    approve,
    grant_exception,
    note_windows,
    save_type,
    start_build,
)

__all__ = [
    "add_templates",
    "approve",
    "grant_exception",
    "name_clusters",
    "note_windows",
    "save_type",
    "start_build",
    "start_study",
]
