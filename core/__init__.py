"""The engine. It never imports Qt."""

VERSION = "0.2.0"
