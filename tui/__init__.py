"""Internal. The operator's console."""
