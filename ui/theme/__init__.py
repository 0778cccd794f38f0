"""How the window looks: colours, type size and icons."""
