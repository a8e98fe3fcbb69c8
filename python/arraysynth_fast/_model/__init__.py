"""Problems, the options of methods, and results."""
