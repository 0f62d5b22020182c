"""Study files, in TOML."""
