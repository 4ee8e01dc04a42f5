"""PostgreSQL's record of databases, searches and hits."""
