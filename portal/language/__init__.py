"""Words come last. Code makes phrases, and each is put into a reader's language when it is shown."""
