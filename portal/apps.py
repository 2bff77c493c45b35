"""Connects the portal to Django at start-up: wording of messages, and apps' starting data."""

from importlib import import_module
from typing import Any

from django.apps import AppConfig
from django.db.models.signals import post_migrate
from django.utils.module_loading import module_has_submodule

from portal.text import use_wording
from portal.wording import word


def _install_defaults(app_config: AppConfig, plan: list | None = None, **_: Any) -> None:
    """Give a fully migrated app the editable starting data of its `defaults.py`."""
    if not module_has_submodule(app_config.module, "defaults"):
        return
    from django.db import connection
    from django.db.migrations.executor import MigrationExecutor

    # A flush sends the signal without a plan. After a partial migration, the tables may not fit the models.
    if plan is not None:
        executor = MigrationExecutor(connection)
        if executor.migration_plan(executor.loader.graph.leaf_nodes(app_config.label)):
            return
    import_module(f"{app_config.name}.defaults").install()


class PortalConfig(AppConfig):
    name = "portal"

    def ready(self) -> None:
        use_wording(word)
        post_migrate.connect(_install_defaults)
