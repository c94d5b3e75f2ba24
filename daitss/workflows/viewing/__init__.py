"""Access copies: what the console shows in place of a stored file. They are a cache in work/.

Whoever wants a copy enters it in the catalog (`parts`), and the scheduler makes it (`lanes`, `making`). That
is no job: it holds no worker, takes no lock on the package, and only reads its stores.
"""
