"""The version, which stored results name."""

VERSION = "0.1.0"
