"""Internal. Rig files, units, calibration, the recorder, the campaign store, users' files."""
