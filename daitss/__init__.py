"""DAITSS, an OAIS preservation repository. The public Python surface is `plugin` and `model`."""

__version__ = "0.1.0"
