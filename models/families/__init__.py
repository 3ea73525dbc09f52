"""The kinds of design. `registry` lists them, and `family` says what each must provide."""
