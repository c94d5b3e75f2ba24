"""Carries out action plans: migrates, normalizes and localizes files, and checks the results.

`plan_files` reads the `plans`. `engine.Preserver` decides what a file still needs, and `runs` takes it along
a *route*, which is a chain of transformations. `localization` works on a whole package, since files refer to
one another. Nothing here changes an original or writes to a store: new files are left in a folder, and
described by a `Preserved`.
"""
