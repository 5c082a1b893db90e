"""Internal. A tank and a steel with known truth, behind devices that speak real protocols."""
