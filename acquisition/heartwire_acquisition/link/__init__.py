"""The serial link to a board: its protocols, its port and its clock."""
