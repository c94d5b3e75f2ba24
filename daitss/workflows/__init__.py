"""What the archive does to a package, each as a plain function."""
