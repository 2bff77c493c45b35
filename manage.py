#!/usr/bin/env python
"""Django's usual entry point; the same as the `ngarkesa` command."""

from portal.cli import main

if __name__ == "__main__":
    main()
