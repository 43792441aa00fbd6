"""The status page, with its JSON API, `/healthz` and `/metrics`. All of it is read-only."""
