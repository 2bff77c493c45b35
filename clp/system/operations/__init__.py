from clp.system.operations.analysis import start_analysis
from clp.system.operations.load import upload_load, withdraw_load

__all__ = ["start_analysis", "upload_load", "withdraw_load"]
