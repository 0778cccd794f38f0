"""The main window around the pages: its start, its menus, its side bar and its language."""
