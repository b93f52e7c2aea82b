"""All that faces the outside: the HTTP service, the command line and the client."""

__version__ = "0.2.0"
