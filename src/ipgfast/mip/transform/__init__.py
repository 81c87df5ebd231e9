"""The same program in another form."""
