"""The campaign file. docs/campaign-format.md describes it."""
