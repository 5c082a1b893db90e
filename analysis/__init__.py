"""Internal. The science: arrays in SI in, frozen results out. No files and no printing."""
