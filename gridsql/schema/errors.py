class SchemaError(RuntimeError):
    """gridsql could not be installed or removed, or the embedded server did not start. The message says why."""
