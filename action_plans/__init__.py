"""One TOML action plan per format."""
