"""The HTTP service, console and command line. Private: program against the routes."""
