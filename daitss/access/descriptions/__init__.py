"""Editing descriptions, one in a form or many in a spreadsheet."""
