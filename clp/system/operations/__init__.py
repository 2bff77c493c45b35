from clp.system.operations.load import upload_load, withdraw_load

__all__ = ["upload_load", "withdraw_load"]
