"""How tables are made: graduation, closing, margins, blends, laws and recipes."""
