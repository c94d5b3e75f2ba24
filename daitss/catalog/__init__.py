"""Postgres: tables, queries, the job journal and migrations."""
