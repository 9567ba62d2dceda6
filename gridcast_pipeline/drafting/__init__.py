"""Drafts a study from a folder of the user's own files, for `gridcast init --from`."""
