"""The worker side: languages, the search engine, subsystem extraction, searches and the client."""
