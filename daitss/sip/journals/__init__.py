"""Publishers' deliveries, taken apart article by article. Begin at `deliveries.py`.

deliveries.py  makes a batch of a delivery, with a member for each article
contents.py    all of a delivery's files, with the archives in it unpacked
sorting.py     decides whose each file is
members.py     moves them into a folder for each deposit
checksums.py   gathers the checksums that the delivery states
manifests.py   what a delivery's own lists say: checksums, sizes, and the issue of each article
parts.py       which archives that were sent side by side are one delivery

articles.py    finds articles' texts, and reads what they say of themselves
dialects.py    where each family of DTDs says it
wording.py     puts names, dates and titles into plain words
documents.py   parses a publisher's XML without its DTD
references.py  the names of the files that a text refers to
matching.py    the files that those names mean
linking.py     records that in one article's package
likeness.py    whether two texts with one DOI are the same article
quality.py     applies the account's Schematron rules to an article
describing.py  an article's description, and its journal and issue as collections
"""
