"""The search index. It is a cache: all of it can be made again from the catalog and the stores."""
