"""The Geography Markup Language, versions 2 to 3.2."""
