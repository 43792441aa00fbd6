"""The store: runs, their journals and their blocks. `docs/state-directory.md` specifies the files."""
