from clp.system.models.load import LoadUpload

__all__ = ["LoadUpload"]
