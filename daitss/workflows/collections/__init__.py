"""Keeps each account's hierarchy of collections in the stores, and gives packages their place in it.

A package's descriptor says which collection holds it. Where that collection stands, and what it is called
now, is said by one further OCFL object for the whole account. So moving a series changes no package.
"""
