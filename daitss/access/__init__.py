"""Who may ask for what: the one door behind the command line, mail and the web."""
