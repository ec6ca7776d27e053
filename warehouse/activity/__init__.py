"""The figures in force, brought to calendar years for the methods."""
