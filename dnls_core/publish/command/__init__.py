"""The ``dnls`` command, which executes the notebooks and builds the site."""
