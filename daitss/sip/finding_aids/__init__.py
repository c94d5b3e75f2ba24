"""Finding aids in EAD 2002 and EAD3: reading one into a hierarchy, and writing one from it."""
