"""Reports as XML, text and HTML."""
