"""Which figures count, where several describe the same thing."""
