"""The e-mail desk."""
