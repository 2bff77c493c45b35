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

    executor = MigrationExecutor(connection) if plan is not None else None
    if not executor or not executor.migration_plan(executor.loader.graph.leaf_nodes(app_config.label)):
        import_module(f"{app_config.name}.defaults").install()


class PortalConfig(AppConfig):
    name = "portal"

    def ready(self) -> None:
        use_wording(word)
        post_migrate.connect(_install_defaults)
