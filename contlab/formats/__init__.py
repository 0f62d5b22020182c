"""The files that contlab reads, each reader beside its writer."""
