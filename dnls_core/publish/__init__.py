"""The ``dnls`` command. The book's notebooks import :mod:`.chapter` and :mod:`.report`."""
