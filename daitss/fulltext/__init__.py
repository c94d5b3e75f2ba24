"""What a search counts as a word, for the index and for queries alike.

PostgreSQL only stores and compares the words. They are made here, so that a search needs no extension and
finds the same whatever the database's locale. A change to `words` or `passages` needs a migration that
empties the index, which is then filled again.
"""
