"""Profiles of other repositories, harvested over OAI-PMH."""
