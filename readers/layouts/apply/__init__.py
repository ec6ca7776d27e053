"""Turns a sheet and a resolved layout into cells. It guesses nothing and never imports `detect`."""
