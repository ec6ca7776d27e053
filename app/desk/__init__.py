"""The steward's desk: a server-rendered web application for one workspace."""
