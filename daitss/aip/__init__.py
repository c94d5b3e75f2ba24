"""The METS and PREMIS descriptor, written and read, and DIP assembly."""
