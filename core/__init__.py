"""The engine. It never imports Qt."""

VERSION = "0.1.0"
