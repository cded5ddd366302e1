"""SQL tables, migrations and repositories. Private: program against the routes."""
