"""Regular expressions that mean the same in every supported Python."""

# End each possessive group with this, as in (?:A|B{OR_STOP})*+. Before 3.11.5, and so in Debian 12, such a
# group otherwise goes on from wherever its last, failed round gave up, skipping text that it never matched.
OR_STOP = "|(?!)"
