"""DAITSS, an OAIS preservation repository. The public Python surface is `plugin` and `model`."""

# Raise it with each release: it is how a worker knows not to trust what another release left in work/.
__version__ = "0.10.0"
