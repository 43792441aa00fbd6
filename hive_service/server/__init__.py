"""The asyncio shell around the plans: connections, runs, and the sharing of workers between runs."""
