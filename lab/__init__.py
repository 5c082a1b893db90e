"""Internal. A procedure for each kind of test, and the reports made from their results."""
