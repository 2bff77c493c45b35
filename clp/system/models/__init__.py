from clp.system.models.analysis import Analysis
from clp.system.models.load import LoadUpload

__all__ = ["Analysis", "LoadUpload"]
